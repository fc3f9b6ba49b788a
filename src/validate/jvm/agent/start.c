// Puts breakpoints in the methods of the application. Unlike MethodEntry events, that
// leaves the JDK's code compiled, and unlike rewriting, it leaves classes and offsets as they are.

static void JNICALL on_class_prepare(jvmtiEnv *env, JNIEnv *jni, jthread thread, jclass class) {
    char *name = class_name(class);
    bool is_wanted = name && is_application(jni, class, name);
    release(name);
    jint count;
    jmethodID *ids;
    if (!is_wanted) return;
    jvmtiError error = (*jvmti)->GetClassMethods(jvmti, class, &count, &ids);
    if (error == JVMTI_ERROR_CLASS_NOT_PREPARED || !succeeded(error, "list a class's methods"))
        return;
    for (jint i = 0; i < count; i++) {
        enum { NATIVE = 0x100, ABSTRACT = 0x400 };
        jint flags;
        error = (*jvmti)->GetMethodModifiers(jvmti, ids[i], &flags);
        if (!error && !(flags & (NATIVE | ABSTRACT)))
            error = watch_method(jni, ids[i]);
        if (error != JVMTI_ERROR_DUPLICATE) succeeded(error, "set a breakpoint");
    }
    release(ids);
}

static bool enable(jvmtiEvent event) {
    return succeeded((*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, event, NULL),
                     "enable an event");
}

static void JNICALL on_start(jvmtiEnv *env, JNIEnv *jni, jthread thread) {
    jint count;
    jclass *classes;
    if (!enable(JVMTI_EVENT_BREAKPOINT) || !enable(JVMTI_EVENT_CLASS_PREPARE)) return;
#ifdef WATCHES_REFLECTION
    if (!watch_reflection(jni)) return fail("cannot watch reflection");
#endif
    // A system class loader of the application's own is loaded before breakpoints can be set.
    if (!succeeded((*jvmti)->GetLoadedClasses(jvmti, &count, &classes), "list the classes")) return;
    // Or -Xcheck:jni prints a warning into the program's output.
    (*jni)->EnsureLocalCapacity(jni, count + 2);
    for (jint i = 0; i < count; i++) {
        on_class_prepare(env, jni, thread, classes[i]);
        (*jni)->DeleteLocalRef(jni, classes[i]);
    }
    release(classes);
}

static bool start(JavaVM *vm, const char *classes_path) {
    if (!read_application_classes(classes_path)) {
        fail("cannot read the list of classes");
        return false;
    }
    if ((*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION_1_2) != JNI_OK) {
        fail("this JVM has no JVMTI");
        return false;
    }
    jvmtiCapabilities capabilities = {.can_generate_breakpoint_events = 1};
    jvmtiEventCallbacks callbacks = {
        .VMInit = on_start, .ClassPrepare = on_class_prepare, .Breakpoint = on_breakpoint};
    ask_for_more(&capabilities, &callbacks);
    return succeeded((*jvmti)->AddCapabilities(jvmti, &capabilities),
                     "use breakpoints, which a debugger may have taken") &&
           succeeded((*jvmti)->SetEventCallbacks(jvmti, &callbacks, sizeof callbacks),
                     "listen to events") &&
           start_more() && enable(JVMTI_EVENT_VM_INIT);
}

JNIEXPORT jint JNICALL Agent_OnLoad(JavaVM *vm, char *folder, void *reserved) {
    char *log_path, *classes_path;
    if (!folder || asprintf(&log_path, "%s/calls", folder) < 0 ||
        asprintf(&classes_path, "%s/classes", folder) < 0)
        return JNI_ERR;
    log_file = open(log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    bool has_started = log_file >= 0 && read_own_input(folder) && start(vm, classes_path);
    free(log_path);
    free(classes_path);
    return has_started ? JNI_OK : JNI_ERR;
}
