import static java.lang.invoke.MethodType.methodType;

import java.io.*;
import java.lang.invoke.*;
import java.lang.reflect.*;
import java.util.Formattable;
import java.util.Formatter;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;

/** What the JVM and the JDK do that no bytecode shows. Each {@code same} is given one object. */
@SuppressWarnings({"serial", "deprecation"})
public class Unseen {
    static final class Item {}

    static final class Miscast {}

    static final Writer OUT = new StringWriter();

    public static void main(String[] args) throws Throwable {
        identities();
        proxies();
        handles();
        initializers();
        fields();
        serialization();
        Formattable shown = (formatter, flags, width, precision) -> same(OUT, formatter.out());
        new Formatter(OUT).format("%s", shown);
        try {
            Item item = (Item) Class.forName("Unseen$Miscast").newInstance();
        } catch (ClassCastException expected) {}
        StackWalker.getInstance().forEach(frame -> ran());
    }

    static void identities() {
        same("Unseen", new String("Unseen").intern());
        same("Unseen", Unseen.class.getName());
        same(String.class, "text".getClass());
        same(Unseen.class, Item.class.getEnclosingClass());
        String first = new String(new char[] {'q', '9'});
        first.intern();
        same(first, new String(new char[] {'q', '9'}).intern());
        apart(Unseen.class, Item.class);
        apart(Unseen.class, "text".getClass());
        apart("Unseen", new String("Unseen"));
    }

    interface Service {
        Object CONSTANT = ran();

        Object give();

        default Object fallback(Object it) { return it; }
    }

    interface Producer {}

    interface Events extends Producer { Object give(); }

    static Object proxy(Class<?> type, InvocationHandler handler) {
        return Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type, Closeable.class}, handler);
    }

    static Producer producer(Class<?> type, InvocationHandler handler) {
        return (Producer) Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler);
    }

    static void proxies() {
        Item item = new Item(), event = new Item();
        same(item, ((Service) proxy(Service.class, (self, method, values) -> item)).give());
        same(event, ((Events) producer(Events.class, (self, method, values) -> event)).give());
        Item passed = new Item();
        InvocationHandler inheriting = (self, method, values) -> InvocationHandler.invokeDefault(self, method, values);
        same(passed, ((Service) proxy(Service.class, inheriting)).fallback(passed));
        Exception checked = new Exception();
        try {
            ((Service) proxy(Service.class, (self, method, values) -> { throw checked; })).give();
        } catch (UndeclaredThrowableException wrapper) {
            same(checked, wrapper.getCause());
        }
    }

    static Object firstOfMany(Object... values) { return values[0]; }

    static Object firstOfArray(Object[] values) { return values[0]; }

    public static void target() {}

    static void handles() throws Throwable {
        MethodType type = methodType(Object.class, Object[].class);
        Item one = new Item(), other = new Item(), copied = new Item();
        same(one, MethodHandles.lookup().findStatic(Unseen.class, "firstOfMany", type).invoke(one));
        MethodHandle plain = MethodHandles.lookup().findStatic(Unseen.class, "firstOfArray", type);
        same(other, plain.asCollector(Object[].class, 1).invoke(other));
        IOException thrown = new IOException();
        try {
            MethodHandles.throwException(void.class, IOException.class).invoke(thrown);
        } catch (IOException caught) {
            same(thrown, caught);
        }
        Object[] from = {copied}, to = {null};
        System.class.getMethod("arraycopy", Object.class, int.class, Object.class, int.class, int.class)
            .invoke(null, from, 0, to, 0, 1);
        same(copied, to[0]);
        Caller caller = Unseen.class.getMethod("target")::invoke;
        caller.call(null, null);
    }

    interface Caller { Object call(Object receiver, Object[] values) throws Exception; }

    static class Counted { static int count; static { ran(); } }

    static class Ensured { static { ran(); } }

    static void initializers() throws Exception {
        Counted.class.getDeclaredField("count").getInt(null);
        MethodHandles.lookup().ensureInitialized(Ensured.class);
    }

    static class Cells {
        volatile Object first, second, third, number;
        static final AtomicReferenceFieldUpdater<Cells, Object> FIRST, SECOND;
        static final VarHandle THIRD, NUMBER;

        static {
            var first = AtomicReferenceFieldUpdater.newUpdater(Cells.class, Object.class, "first");
            var second = AtomicReferenceFieldUpdater.newUpdater(Cells.class, Object.class, "second");
            FIRST = first;
            SECOND = second;
            try {
                THIRD = MethodHandles.lookup().findVarHandle(Cells.class, first != null ? "third" : "first", Object.class);
                NUMBER = MethodHandles.lookup().findVarHandle(Cells.class, "number", Object.class);
            } catch (ReflectiveOperationException cause) {
                throw new AssertionError(cause);
            }
        }
    }

    static void fields() throws Throwable {
        Cells cells = new Cells(), others = new Cells(), invoked = new Cells();
        Item first = new Item(), second = new Item(), third = new Item();
        Cells.FIRST.set(cells, first);
        Cells.SECOND.set(cells, second);
        Cells.NUMBER.set(cells, 1);
        same(first, cells.first);
        apart(first, cells.second);
        same(Integer.valueOf(1), cells.number);
        Cells.THIRD.set(others, third);
        same(third, others.third);
        VarHandle.AccessMode set = VarHandle.AccessMode.SET;
        MethodHandles.varHandleInvoker(set, Cells.NUMBER.accessModeType(set)).invoke(Cells.NUMBER, invoked, third);
        same(third, invoked.number);
    }

    interface Task extends Serializable { void perform(); }

    enum Mode implements Task { QUICK { public void perform() {} } }

    static Object copyOf(Object it) throws Exception {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        new ObjectOutputStream(bytes).writeObject(it);
        ObjectInputStream input = new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray()));
        input.setObjectInputFilter(seen -> ObjectInputFilter.Status.ALLOWED);
        return input.readObject();
    }

    static void serialization() throws Exception {
        ((Task) copyOf((Task) () -> ran())).perform();
        ((Task) copyOf(Mode.QUICK)).perform();
    }

    static Object ran() { return null; }

    static void same(Object a, Object b) {
        if (a == null || a != b) throw new AssertionError();
    }

    static void apart(Object a, Object b) {
        if (a == b) throw new AssertionError();
    }
}
