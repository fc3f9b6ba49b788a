// Checks claims about locals as the program runs, in place of calls.c. Each claim is five fields:
// its method, its offset, its number, its kind, and what it is about. They are sorted by the first
// two.
//
// "same" is about paths such as `3 a.B.next;null;`. Its record says whether they were equal.
// "made" is about one slot. Its records have the class of each object that was seen there, and the
// application's method and offset that made it, if one did.

typedef struct {
    const char *method, *number, *kind, *subject;
    long offset;
    // Of the first claim at its place.
    atomic_int visits;
    // The last thing that was logged.
    _Atomic(uint64_t) last;
} Claim;

typedef struct {
    const Method *method;
    jlocation offset;
} Maker;

// To read a local stops the whole JVM. So a place is checked on its first visits, then on every
// power of two until the last, and each of the first slots is read once for all its claims.
enum { FIRST_VISITS = 16, LAST_VISIT = 1024, KEPT_SLOTS = 64, OFFSET_SIZE = 24 };

typedef struct {
    uint64_t known;
    jobject values[KEPT_SLOTS];
} Slots;

static Claim *claims;
static size_t claim_count;

static bool read_own_input(const char *folder) {
    char *path, *fields[5];
    FILE *file = asprintf(&path, "%s/claims", folder) < 0 ? NULL : fopen(path, "re");
    if (!file) return false;
    for (size_t capacity = 0;; claim_count++) {
        for (int i = 0; i < 5; i++) {
            size_t size = 0;
            fields[i] = NULL;
            if (getdelim(&fields[i], &size, FIELD_END, file) <= 0) return feof(file);
        }
        if (claim_count == capacity) {
            capacity = capacity * 2 + 64;
            claims = need(realloc(claims, capacity * sizeof *claims));
        }
        claims[claim_count] = (Claim){.method = fields[0], .offset = atol(fields[1]),
                                      .number = fields[2], .kind = fields[3], .subject = fields[4]};
    }
}

// The first claim that is not before this place.
static Claim *claims_from(const char *method, long offset) {
    size_t low = 0, high = claim_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = strcmp(claims[middle].method, method);
        if (order < 0 || (order == 0 && claims[middle].offset < offset)) low = middle + 1;
        else high = middle;
    }
    return claims + low;
}

static bool is_in(const Claim *claim, const Method *method) {
    return claim < claims + claim_count && !strcmp(claim->method, method->name);
}

static jvmtiError watch_method(JNIEnv *jni, jmethodID id) {
    const Method *method = method_of(jni, id);
    if (!method) return JVMTI_ERROR_NONE;
    for (Claim *claim = claims_from(method->name, 0); is_in(claim, method); claim++) {
        jvmtiError error = (*jvmti)->SetBreakpoint(jvmti, id, claim->offset);
        if (error && error != JVMTI_ERROR_DUPLICATE) return error;
    }
    return JVMTI_ERROR_NONE;
}

// `name` is such as `a.B.next`. NULL if the object has no such field.
static jfieldID field_of(JNIEnv *jni, jobject object, const char *name) {
    jfieldID found = NULL;
    const char *own = strrchr(name, '.') + 1;
    for (jclass class = (*jni)->GetObjectClass(jni, object); class && !found;
         class = (*jni)->GetSuperclass(jni, class)) {
        char *owner = class_name(class), *field;
        if (!owner) break;
        for (char *slash = owner; (slash = strchr(slash, '/'));) *slash = '.';
        bool is_owner = strlen(owner) + 1 == (size_t)(own - name) && !strncmp(owner, name, own - name - 1);
        release(owner);
        jint count;
        jfieldID *ids;
        if (!is_owner || (*jvmti)->GetClassFields(jvmti, class, &count, &ids)) continue;
        for (jint i = 0; i < count; i++) {
            if ((*jvmti)->GetFieldName(jvmti, class, ids[i], &field, NULL, NULL)) continue;
            if (!strcmp(field, own)) found = ids[i];
            release(field);
        }
        release(ids);
    }
    return found;
}

// False if the JVM has dropped the local.
static bool read_slot(Slots *slots, int slot, jobject *value) {
    if (slot >= KEPT_SLOTS) return !(*jvmti)->GetLocalObject(jvmti, NULL, 0, slot, value);
    if (!(slots->known >> slot & 1) &&
        (*jvmti)->GetLocalObject(jvmti, NULL, 0, slot, &slots->values[slot]))
        return false;
    slots->known |= (uint64_t)1 << slot;
    *value = slots->values[slot];
    return true;
}

// False if the path has no value, as when it goes through null.
static bool evaluate(JNIEnv *jni, Slots *slots, char *path, jobject *value) {
    const char *root = strsep(&path, " ");
    *value = NULL;
    if (!strcmp(root, "null")) return true;
    if (!read_slot(slots, atoi(root), value)) return false;
    for (const char *name; (name = strsep(&path, " "));) {
        jfieldID field = *value ? field_of(jni, *value, name) : NULL;
        if (!field) return false;
        *value = (*jni)->GetObjectField(jni, *value, field);
    }
    return true;
}

static bool is_news(Claim *claim, uint64_t seen) { return atomic_exchange(&claim->last, seen) != seen; }

static void check_same(JNIEnv *jni, Slots *slots, Claim *claim) {
    char *text = need(strdup(claim->subject)), *rest = text;
    jobject first = NULL, value;
    int count = 0;
    bool are_same = true;
    for (char *path; (path = strsep(&rest, ";")) && *path;) {
        if (!evaluate(jni, slots, path, &value)) continue;
        if (count++ == 0) first = value;
        are_same = are_same && (*jni)->IsSameObject(jni, first, value);
    }
    free(text);
    if (count > 1 && is_news(claim, 1 + are_same))
        write_record((const char *[]){claim->number, are_same ? "same" : "different", "", ""}, 4);
}

static void log_maker(JNIEnv *jni, Slots *slots, Claim *claim) {
    jobject object;
    jlong tag = 0;
    if (!read_slot(slots, atoi(claim->subject), &object) || !object) return;
    if (!succeeded((*jvmti)->GetTag(jvmti, object, &tag), "read an object's tag")) return;
    const Maker *maker = (const Maker *)(intptr_t)tag;
    char *class = class_name((*jni)->GetObjectClass(jni, object)), offset[OFFSET_SIZE];
    if (!class) return;
    uint64_t seen = maker ? (uintptr_t)maker->method + ((uint64_t)maker->offset << 48) : 1;
    for (const char *letter = class; *letter; letter++) seen = seen * 31 + *letter;
    snprintf(offset, sizeof offset, "%ld", maker ? (long)maker->offset : 0);
    if (is_news(claim, seen))
        write_record((const char *[]){claim->number, class, maker ? maker->method->name : "", offset}, 4);
    release(class);
}

static void JNICALL on_breakpoint(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID id,
                                  jlocation offset) {
    const Method *method = method_of(jni, id);
    if (!method) return;
    Claim *first = claims_from(method->name, offset);
    if (!is_in(first, method) || first->offset != offset) return;
    int visit = ++first->visits;
    if (visit > FIRST_VISITS && (visit & (visit - 1))) return;
    Slots slots = {0};
    for (Claim *claim = first; is_in(claim, method) && claim->offset == offset; claim++) {
        if (!strcmp(claim->kind, "same")) check_same(jni, &slots, claim);
        else log_maker(jni, &slots, claim);
    }
    if (visit >= LAST_VISIT) (*jvmti)->ClearBreakpoint(jvmti, id, offset);
}

#ifdef TAGS_OBJECTS
static void JNICALL on_allocation(jvmtiEnv *env, JNIEnv *jni, jthread thread, jobject object,
                                  jclass class, jlong size) {
    jmethodID id;
    jlocation offset;
    if ((*jvmti)->GetFrameLocation(jvmti, NULL, 0, &id, &offset)) return;
    const Method *method = method_of(jni, id);
    if (!method || method->kind != APPLICATION) return;
    Maker *maker = need(malloc(sizeof *maker));
    *maker = (Maker){method, offset};
    succeeded((*jvmti)->SetTag(jvmti, object, (jlong)(intptr_t)maker), "tag an object");
}
#endif

static void ask_for_more(jvmtiCapabilities *capabilities, jvmtiEventCallbacks *callbacks) {
    capabilities->can_access_local_variables = 1;
#ifdef TAGS_OBJECTS
    capabilities->can_tag_objects = 1;
    capabilities->can_generate_sampled_object_alloc_events = 1;
    callbacks->SampledObjectAlloc = on_allocation;
#endif
}

// Before any thread starts, or its first allocations would be passed over.
static bool start_more(void) {
#ifdef TAGS_OBJECTS
    jvmtiEvent event = JVMTI_EVENT_SAMPLED_OBJECT_ALLOC;
    return succeeded((*jvmti)->SetHeapSamplingInterval(jvmti, 0), "see every allocation") &&
           succeeded((*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, event, NULL),
                     "see every allocation");
#else
    return true;
#endif
}
