import java.lang.reflect.Array;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.Comparator;
import java.util.Objects;

/** Reflection on constant names, reflection that a cast resolves, and proxies. */
@SuppressWarnings("serial")
class Reflection {
    static class Loaded {
        static {
            new A().see(); // sees A
        }
    }

    static class Named {
        static Tag shared;
        Tag given, written;

        public Named() {}

        public Named(Tag given) {
            this.given = given;
        }

        public Tag echo(Tag tag) {
            return tag;
        }

        public static void fail() throws Failure {
            throw new Failure();
        }

        public void neverNamed() {
            new A().see(); // unreachable
        }
    }

    static class Failure extends Exception {
        void report() {}
    }

    interface Plugin {
        void start();
    }

    static class Chosen implements Plugin {
        @Override
        public void start() {}
    }

    interface Remote {
        Tag send(Tag tag);
    }

    static void run() throws Exception {
        Class.forName("Reflection$Loaded");
        members(Reflection.class.getClassLoader().loadClass("Reflection$Named"));

        String computed = "Reflection$" + new StringBuilder("nesohC").reverse();
        Plugin plugin = (Plugin) Class.forName(computed).getDeclaredConstructor().newInstance();
        plugin.start(); // calls Reflection$Chosen.start

        Object array = Array.newInstance(Tag.class, 1);
        Array.set(array, 0, new B());
        ((Tag[]) array)[0].see(); // sees B ...
        ((Tag) Array.get(new Tag[] {new C()}, 0)).see(); // sees C ...
        mergedArrays(true);
        proxy();
    }

    static void mergedArrays(boolean ofA) {
        Object[] made = (Object[]) Array.newInstance(ofA ? A.class : B.class, 1);
        made[0] = ofA ? new A() : new B();
        A[] either = ofA ? (A[]) made : new A[1];
        Object element = either[0];
        ((Tag) element).see(); // sees A
    }

    static void members(Class<?> type) throws Exception {
        Named named = (Named) type.getConstructor(Tag.class).newInstance(new A());
        named.given.see(); // sees A
        ((Tag) type.getMethod("echo", Tag.class).invoke(named, new B())).see(); // sees B
        named.getClass().getDeclaredField("written").set(named, new C());
        named.written.see(); // sees C
        ((Tag) Named.class.getDeclaredField("given").get(named)).see(); // sees A
        type.getDeclaredField("shared").set(null, new B());
        Named.shared.see(); // sees B
        try {
            type.getMethod("fail").invoke(null);
        } catch (InvocationTargetException wrapped) {
            ((Failure) wrapped.getCause()).report(); // calls Reflection$Failure.report
        }
    }

    static void proxy() {
        Class<?>[] interfaces = {Remote.class};
        ClassLoader loader = Remote.class.getClassLoader();
        Object proxy = Proxy.newProxyInstance(loader, interfaces, (self, method, args) -> {
            ((Tag) args[0]).see(); // sees A ...
            return new B();
        });
        ((Remote) proxy).send(new A()).see(); // sees B ...

        Class<?>[] ofJdk = {Comparator.class};
        @SuppressWarnings("unchecked")
        Comparator<Tag> order = (Comparator<Tag>) Proxy.newProxyInstance(loader, ofJdk, (self, method, args) -> {
            ((Tag) args[1]).see(); // sees C ...
            return 0;
        });
        Objects.compare(new B(), new C(), order);
    }
}
