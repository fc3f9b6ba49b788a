// Logs each distinct reflective call. A record's fields are an empty one, the method that was
// called, its caller and the offset there, and the target's class, name and descriptor.

#define WATCHES_REFLECTION

typedef struct Reflector {
    const char *class, *name, *descriptor;
    // The local variable that has the name, the class or the member.
    jint slot;
    // For a member: the field that has its result's type.
    const char *result;
    jmethodID id;
} Reflector;

typedef struct Line {
    struct Line *next;
    uint64_t hash;
} Line;

#define OBJECT "Ljava/lang/Object;"
#define STRING "Ljava/lang/String;"
#define CLASS "Ljava/lang/Class;"

static Reflector reflectors[] = {
    {"java/lang/Class", "forName", "(" STRING ")" CLASS, 0},
    {"java/lang/Class", "forName", "(" STRING "ZLjava/lang/ClassLoader;)" CLASS, 0},
    {"java/lang/Class", "forName", "(Ljava/lang/Module;" STRING ")" CLASS, 1},
    {"java/lang/ClassLoader", "loadClass", "(" STRING ")" CLASS, 1},
    {"java/lang/Class", "newInstance", "()" OBJECT, 0},
    {"java/lang/reflect/Constructor", "newInstance", "([" OBJECT ")" OBJECT, 0, ""},
    {"java/lang/reflect/Method", "invoke", "(" OBJECT "[" OBJECT ")" OBJECT, 0, "returnType"},
    {"java/lang/reflect/Field", "get", "(" OBJECT ")" OBJECT, 0, "type"},
    {"java/lang/reflect/Field", "set", "(" OBJECT OBJECT ")V", 0, "type"},
};

enum { REFLECTORS = sizeof reflectors / sizeof *reflectors };

static _Atomic(Line *) lines[1 << BUCKET_BITS];

static bool watch_reflection(JNIEnv *jni) {
    for (Reflector *it = reflectors; it < reflectors + REFLECTORS; it++) {
        jclass class = (*jni)->FindClass(jni, it->class);
        if (!class) return false;
        it->id = strcmp(it->name, "forName")
                     ? (*jni)->GetMethodID(jni, class, it->name, it->descriptor)
                     : (*jni)->GetStaticMethodID(jni, class, it->name, it->descriptor);
        // JDK 8 has no modules.
        (*jni)->ExceptionClear(jni);
        if (it->id && !succeeded((*jvmti)->SetBreakpoint(jvmti, it->id, 0), "watch reflection"))
            return false;
    }
    return true;
}

// Asking JNI for a member's id would initialize its class, so its fields are read instead.
static jobject part_of(JNIEnv *jni, jobject member, const char *name, const char *descriptor) {
    jfieldID field = (*jni)->GetFieldID(jni, (*jni)->GetObjectClass(jni, member), name, descriptor);
    return field ? (*jni)->GetObjectField(jni, member, field) : NULL;
}

static void put_text(JNIEnv *jni, jstring text, FILE *out) {
    const char *bytes = text ? (*jni)->GetStringUTFChars(jni, text, NULL) : NULL;
    if (bytes) fputs(bytes, out), (*jni)->ReleaseStringUTFChars(jni, text, bytes);
}

static void put_type(JNIEnv *jni, jclass class, FILE *out) {
    char *name;
    if (class && succeeded((*jvmti)->GetClassSignature(jvmti, class, &name, NULL), "name a class"))
        fputs(name, out), release(name);
    (*jni)->DeleteLocalRef(jni, class);
}

static void put_member(JNIEnv *jni, const Reflector *by, jobject member, FILE *out) {
    put_type(jni, part_of(jni, member, "clazz", CLASS), out);
    fputc(FIELD_END, out);
    if (*by->result) put_text(jni, part_of(jni, member, "name", STRING), out);
    else fputs("<init>", out);
    fputc(FIELD_END, out);
    if (strcmp(by->result, "type")) {
        jobjectArray parameters = part_of(jni, member, "parameterTypes", "[" CLASS);
        fputc('(', out);
        for (jsize i = 0; parameters && i < (*jni)->GetArrayLength(jni, parameters); i++)
            put_type(jni, (*jni)->GetObjectArrayElement(jni, parameters, i), out);
        fputc(')', out);
    }
    if (*by->result) put_type(jni, part_of(jni, member, by->result, CLASS), out);
    else fputc('V', out);
}

static bool is_new_line(const char *text, size_t size) {
    uint64_t hash = 0xcbf29ce484222325u;
    for (size_t i = 0; i < size; i++) hash = (hash ^ (unsigned char)text[i]) * 0x100000001b3u;
    _Atomic(Line *) *head = &lines[bucket_of(hash)];
    for (Line *seen = *head; seen; seen = seen->next)
        if (seen->hash == hash) return false;
    Line *line = need(malloc(sizeof *line));
    *line = (Line){.hash = hash};
    while (!atomic_compare_exchange_weak(head, &line->next, line)) {}
    return true;
}

// False if the method is no reflective one.
static bool log_reflection(JNIEnv *jni, jmethodID called, const char *caller, long offset) {
    const Reflector *by = reflectors;
    while (by < reflectors + REFLECTORS && by->id != called) by++;
    if (by == reflectors + REFLECTORS) return false;
    jobject target = NULL;
    succeeded((*jvmti)->GetLocalObject(jvmti, NULL, 0, by->slot, &target), "read an argument");
    if (!target) return true;
    char *record;
    size_t size;
    FILE *out = need(open_memstream(&record, &size));
    fprintf(out, "%c%s.%s%c%s%c%ld%c", FIELD_END, strrchr(by->class, '/') + 1, by->name, FIELD_END,
            caller, FIELD_END, offset, FIELD_END);
    if (by->result) {
        put_member(jni, by, target, out);
    } else {
        if (strcmp(by->name, "newInstance")) put_text(jni, target, out);
        else put_type(jni, target, out);
        fprintf(out, "%c%c", FIELD_END, FIELD_END);
    }
    fprintf(out, "%c%c", FIELD_END, RECORD_END);
    (*jni)->ExceptionClear(jni);
    fclose(out);
    if (is_new_line(record, size) && write(log_file, record, size) != (ssize_t)size)
        fail("cannot write the log");
    free(record);
    return true;
}
