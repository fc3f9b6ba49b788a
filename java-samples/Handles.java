import static java.lang.invoke.MethodType.methodType;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;

/** Method handles that are looked up by constant names. */
class Handles {
    static Tag shared;
    Tag held;

    Handles() {}

    Handles(Tag held) {
        this.held = held;
    }

    static Tag same(Tag tag) {
        return tag;
    }

    Tag make() {
        return new B();
    }

    Tag bound(Tag tag) {
        tag.see(); // sees C ...
        return tag;
    }

    Tag boundEarly() {
        return held;
    }

    static void run() throws Throwable {
        MethodHandles.Lookup lookup = MethodHandles.lookup();
        MethodHandle same = lookup.findStatic(Handles.class, "same", methodType(Tag.class, Tag.class));
        ((Tag) same.invokeExact((Tag) new A())).see(); // sees A ...
        MethodHandle make = lookup.findVirtual(Handles.class, "make", methodType(Tag.class));
        ((Tag) make.invoke(new Handles())).see(); // sees B ...
        MethodHandle bound = lookup.findVirtual(Handles.class, "bound", same.type());
        bound.bindTo(new Handles()).invokeWithArguments(new C());

        MethodHandle create = lookup.findConstructor(Handles.class, methodType(void.class, Tag.class));
        Handles made = (Handles) create.invoke(new A());
        made.held.see(); // sees A ...
        lookup.findSetter(Handles.class, "held", Tag.class).invoke(made, new B());
        ((Tag) lookup.findGetter(Handles.class, "held", Tag.class).invoke(made)).see(); // sees A B ...
        lookup.unreflectSetter(Handles.class.getDeclaredField("shared")).invoke(new C());
        ((Tag) lookup.findStaticGetter(Handles.class, "shared", Tag.class).invoke()).see(); // sees C ...
        ((Tag) lookup.bind(made, "boundEarly", methodType(Tag.class)).invoke()).see(); // sees B ...
    }
}
