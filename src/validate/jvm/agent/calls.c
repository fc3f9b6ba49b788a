// Logs each distinct call of an application method. A record's fields are the callee, the caller
// and its offset, the origin and its offset, and the methods after the origin. A frame that is
// absent has an empty name.

typedef struct Call {
    struct Call *next;
    jmethodID callee;
    jvmtiFrameInfo caller;
} Call;

enum { FIXED_FIELDS = 5, THROUGH_LIMIT = 24, OFFSET_SIZE = 24 };

static _Atomic(Call *) calls[1 << BUCKET_BITS];

static bool find_caller(JNIEnv *jni, jvmtiFrameInfo *caller) {
    for (jint depth = 1;; depth++) {
        jvmtiError error =
            (*jvmti)->GetFrameLocation(jvmti, NULL, depth, &caller->method, &caller->location);
        if (error == JVMTI_ERROR_NO_MORE_FRAMES) {
            *caller = (jvmtiFrameInfo){0};
            return true;
        }
        if (!succeeded(error, "find a caller")) return false;
        const Method *method = method_of(jni, caller->method);
        if (!method || method->kind != HIDDEN) return method;
    }
}

static const char *name_of(JNIEnv *jni, jmethodID id) {
    const Method *method = id ? method_of(jni, id) : NULL;
    return method ? method->name : "";
}

static const char *offset_of(jvmtiFrameInfo frame, char text[OFFSET_SIZE]) {
    // A native method is at -1.
    snprintf(text, OFFSET_SIZE, "%ld", frame.location < 0 ? 0 : (long)frame.location);
    return text;
}

// `frames` starts with the callee's.
static void log_stack(JNIEnv *jni, jvmtiFrameInfo caller, const jvmtiFrameInfo *frames, int count) {
    int depth = 1;
    for (; depth < count; depth++) {
        const Method *method = method_of(jni, frames[depth].method);
        if (!method) return;
        if (method->kind == APPLICATION) break;
    }
    jvmtiFrameInfo origin = depth < count ? frames[depth] : (jvmtiFrameInfo){0};
    char offsets[2][OFFSET_SIZE];
    const char *fields[FIXED_FIELDS + THROUGH_LIMIT] = {
        name_of(jni, frames[0].method),
        name_of(jni, caller.method), offset_of(caller, offsets[0]),
        name_of(jni, origin.method), offset_of(origin, offsets[1]),
    };
    int used = FIXED_FIELDS;
    for (int i = depth - 1; i > 0; i--)
        if (i <= THROUGH_LIMIT / 2 || depth - i <= THROUGH_LIMIT / 2)
            fields[used++] = name_of(jni, frames[i].method);
    if (*fields[0]) write_record(fields, used);
}

static void log_call(JNIEnv *jni, jvmtiFrameInfo caller) {
    jint count;
    if (!succeeded((*jvmti)->GetFrameCount(jvmti, NULL, &count), "measure a stack")) return;
    // Not on the stack, which may be about to overflow.
    jvmtiFrameInfo *frames = need(calloc(count + 1, sizeof *frames));
    if (succeeded((*jvmti)->GetStackTrace(jvmti, NULL, 0, count, frames, &count), "read a stack"))
        log_stack(jni, caller, frames, count);
    free(frames);
}

// A loop back to offset 0 comes here too. Its caller is the same, so it adds nothing.
static void JNICALL on_breakpoint(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID callee,
                                  jlocation location) {
    jvmtiFrameInfo caller;
    if (!find_caller(jni, &caller)) return;
#ifdef WATCHES_REFLECTION
    if (log_reflection(jni, callee, name_of(jni, caller.method), (long)caller.location)) return;
#endif
    uint64_t key =
        (uintptr_t)callee ^ (uintptr_t)caller.method << 20 ^ (uint64_t)caller.location << 44;
    _Atomic(Call *) *head = &calls[bucket_of(key)];
    for (Call *seen = *head; seen; seen = seen->next)
        if (seen->callee == callee && seen->caller.method == caller.method &&
            seen->caller.location == caller.location)
            return;
    // Logged first, or another thread could skip this call and halt before it is in the log. The
    // reader drops the repeats that this allows.
    log_call(jni, caller);
    Call *call = need(malloc(sizeof *call));
    *call = (Call){.callee = callee, .caller = caller};
    while (!atomic_compare_exchange_weak(head, &call->next, call)) {}
}

// What start.c asks of this file, or of claims.c in its place.

static bool read_own_input(const char *folder) { return true; }

static jvmtiError watch_method(JNIEnv *jni, jmethodID id) {
    return (*jvmti)->SetBreakpoint(jvmti, id, 0);
}

static void ask_for_more(jvmtiCapabilities *capabilities, jvmtiEventCallbacks *callbacks) {
#ifdef WATCHES_REFLECTION
    capabilities->can_access_local_variables = 1;
#endif
}

static bool start_more(void) { return true; }
