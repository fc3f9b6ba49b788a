// Names methods, and tells whose they are.

typedef enum {
    APPLICATION,
    LIBRARY,
    // Only passes a call on: a lambda's proxy, a part of a method handle, another hidden class.
    HIDDEN,
} Kind;

typedef struct Method {
    struct Method *next;
    jmethodID id;
    Kind kind;
    char *name;
} Method;

enum { BUCKET_BITS = 18 };

static jvmtiEnv *jvmti;
// Internal names, sorted.
static char **application_classes;
static size_t application_class_count;
// The chains only grow, and at the head, so they need no lock.
static _Atomic(Method *) methods[1 << BUCKET_BITS];

static size_t bucket_of(uint64_t key) { return key * 0x9e3779b97f4a7c15u >> (64 - BUCKET_BITS); }

static void release(void *memory) { (*jvmti)->Deallocate(jvmti, memory); }

static bool succeeded(jvmtiError error, const char *job) {
    // Daemon threads run on while the JVM shuts down.
    if (error != JVMTI_ERROR_NONE && error != JVMTI_ERROR_WRONG_PHASE) {
        char cause[100];
        snprintf(cause, sizeof cause, "cannot %s (JVMTI error %d)", job, error);
        fail(cause);
    }
    return error == JVMTI_ERROR_NONE;
}

static int compare_names(const void *left, const void *right) {
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static bool read_application_classes(const char *path) {
    FILE *file = fopen(path, "re");
    if (!file) return false;
    size_t capacity = 0, size = 0;
    char *name = NULL;
    while (getdelim(&name, &size, FIELD_END, file) > 0) {
        if (application_class_count == capacity) {
            capacity = capacity * 2 + 64;
            application_classes = need(realloc(application_classes, capacity * sizeof(char *)));
        }
        application_classes[application_class_count++] = need(strdup(name));
    }
    bool is_whole = feof(file);
    free(name);
    fclose(file);
    qsort(application_classes, application_class_count, sizeof(char *), compare_names);
    return is_whole;
}

// The internal name, to be released, or NULL.
static char *class_name(jclass class) {
    char *name;
    if (!succeeded((*jvmti)->GetClassSignature(jvmti, class, &name, NULL), "name a class"))
        return NULL;
    size_t length = strlen(name);
    if (name[0] == 'L') {
        memmove(name, name + 1, length - 2);
        name[length - 2] = 0;
    }
    return name;
}

static bool is_from_jdk(JNIEnv *jni, jclass class) {
    jobject loader = NULL;
    succeeded((*jvmti)->GetClassLoader(jvmti, class, &loader), "find a class's loader");
    if (!loader) return true;
    jclass loader_class = (*jni)->GetObjectClass(jni, loader);
    char *name = class_name(loader_class);
    bool is_platform =
        name && (!strcmp(name, "jdk/internal/loader/ClassLoaders$PlatformClassLoader") ||
                 !strcmp(name, "sun/misc/Launcher$ExtClassLoader"));
    release(name);
    (*jni)->DeleteLocalRef(jni, loader_class);
    (*jni)->DeleteLocalRef(jni, loader);
    return is_platform;
}

// Where a jar has a copy of a class of the JDK, the JDK's runs, and has other code.
static bool is_application(JNIEnv *jni, jclass class, const char *name) {
    return bsearch(&name, application_classes, application_class_count, sizeof(char *),
                   compare_names) &&
           !is_from_jdk(jni, class);
}

// Where the address starts in a hidden class's name: `A$$Lambda.0x7f`, or `A$$Lambda$1/57` before
// JDK 15. NULL for other classes.
static char *hidden_suffix(char *class) {
    char *dot = strchr(class, '.'), *slash = strrchr(class, '/');
    if (dot) return dot;
    bool is_generated = strstr(class, "$$Lambda$") || strstr(class, "java/lang/invoke/") == class;
    return is_generated && slash && slash[1] >= '0' && slash[1] <= '9' ? slash : NULL;
}

// The parts of method handles that ship with the JDK as ordinary classes.
static bool is_method_handle_part(const char *class) {
    static const char *const parts[] = {
        "java/lang/invoke/DelegatingMethodHandle$Holder",
        "java/lang/invoke/DirectMethodHandle$Holder",
        "java/lang/invoke/Invokers$Holder",
        "java/lang/invoke/LambdaForm",
        "java/lang/invoke/LambdaForm$Holder",
        "java/lang/invoke/LambdaForm$NamedFunction",
        "java/lang/invoke/MethodHandleImpl",
    };
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (!strcmp(class, parts[i])) return true;
    return false;
}

static Method *describe(JNIEnv *jni, jmethodID id) {
    jclass class;
    if (!succeeded((*jvmti)->GetMethodDeclaringClass(jvmti, id, &class), "find a method's class"))
        return NULL;
    Method *method = NULL;
    char *owner = class_name(class), *name, *descriptor;
    if (owner &&
        succeeded((*jvmti)->GetMethodName(jvmti, id, &name, &descriptor, NULL), "name a method")) {
        method = need(calloc(1, sizeof *method));
        method->id = id;
        char *suffix = hidden_suffix(owner);
        if (is_application(jni, class, owner)) method->kind = APPLICATION;
        else method->kind = suffix || is_method_handle_part(owner) ? HIDDEN : LIBRARY;
        // The address differs from run to run.
        if (suffix && method->kind == HIDDEN) *suffix = 0;
        for (char *slash = owner; (slash = strchr(slash, '/'));) *slash = '.';
        method->name = need(malloc(strlen(owner) + strlen(name) + strlen(descriptor) + 2));
        sprintf(method->name, "%s.%s%s", owner, name, descriptor);
        release(name);
        release(descriptor);
    }
    release(owner);
    (*jni)->DeleteLocalRef(jni, class);
    return method;
}

// NULL if the JVM does not answer.
static const Method *method_of(JNIEnv *jni, jmethodID id) {
    _Atomic(Method *) *head = &methods[bucket_of((uintptr_t)id)];
    for (Method *known = *head; known; known = known->next)
        if (known->id == id) return known;
    Method *method = describe(jni, id);
    while (method && !atomic_compare_exchange_weak(head, &method->next, method)) {}
    return method;
}
