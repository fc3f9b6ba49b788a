import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.List;

/** What Java 8 lacks: records, private interface methods, switch expressions and VarHandle. */
class Recent {
    record Box(long number, Tag tag, Part part) {}

    static class Part {
        @Override
        public String toString() {
            new A().see(); // sees A
            return "";
        }

        @Override
        public int hashCode() {
            new B().see(); // sees B
            return 0;
        }

        @Override
        public boolean equals(Object other) {
            ((Part) other).compared(); // calls Recent$Part.compared
            return true;
        }

        void compared() {}
    }

    interface Guarded {
        private void check() {}

        default void open() {
            check(); // calls Recent$Guarded.check
        }
    }

    static class Door implements Guarded {
        public void check() {}
    }

    enum Side {
        LEFT,
        RIGHT
    }

    static final VarHandle FIELD, STATIC;
    static final VarHandle ELEMENT = MethodHandles.arrayElementVarHandle(Tag[].class);
    static Tag shared, viaLocal;
    Tag held, apart;

    static {
        try {
            FIELD = MethodHandles.lookup().findVarHandle(Recent.class, "held", Tag.class);
            STATIC = MethodHandles.lookup().findStaticVarHandle(Recent.class, "shared", Tag.class);
        } catch (ReflectiveOperationException impossible) {
            throw new AssertionError(impossible);
        }
    }

    static void run() throws ReflectiveOperationException {
        Box box = new Box(1, new C(), new Part());
        box.tag().see(); // sees C
        box.toString();
        box.hashCode();
        box.equals(new Box(1, box.tag(), new Part()));
        new Door().open();

        Object chosen = switch (Side.valueOf("LEFT")) {
            case LEFT -> new A();
            case RIGHT -> new B();
        };
        if (chosen instanceof A only) {
            only.mark++; // touches A
        }
        List.<Tag>of(new B()).get(0).see(); // sees B ...
        handles();
    }

    static void handles() throws ReflectiveOperationException {
        Recent holder = new Recent();
        holder.apart = new C();
        FIELD.compareAndSet(holder, (Tag) null, new A());
        holder.held.see(); // sees A
        holder.apart.see(); // sees C
        ((Tag) FIELD.getAcquire(holder)).see(); // sees A
        STATIC.setVolatile(new B());
        shared.see(); // sees B
        Tag[] tags = new Tag[1];
        ELEMENT.setRelease(tags, 0, new C());
        tags[0].see(); // sees C

        MethodHandles.Lookup lookup = MethodHandles.lookup();
        VarHandle local = lookup.findStaticVarHandle(Recent.class, "viaLocal", Tag.class);
        local.set(new A());
        viaLocal.see(); // sees A
        ((Tag) local.get()).see(); // sees A
        Recent other = new Recent();
        lookup.findVarHandle(Recent.class, "held", Tag.class).set(other, new B());
        other.held.see(); // sees B
    }
}
