import static java.lang.invoke.MethodType.methodType;

import java.io.*;
import java.lang.annotation.*;
import java.lang.invoke.*;
import java.lang.reflect.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.Supplier;
import java.util.logging.*;

/** Reflection that its surroundings confine. Each {@code same} is given one object, when it runs. */
@SuppressWarnings("serial")
public class Confined {
    static final class Item {}

    static Item initialized, logged, written, replaced, called;

    @Retention(RetentionPolicy.RUNTIME)
    @interface Wire {}

    enum Colour { RED, BLUE }

    @Retention(RetentionPolicy.RUNTIME)
    @interface Paint {
        Colour value();

        Class<?>[] tools() default Brush.class;
    }

    public static class Brush {
        static Brush last;

        public Brush() { last = this; }
    }

    @Paint(Colour.RED)
    static class Bean {
        @Wire Item part;
        Item other, property;

        @Wire public void started(Item item) { called = item; }

        public void notWired(Item item) { never(item); }

        public void setProperty(Item item) { property = item; }

        public void setCount(int count) { never(this); }

        public void setBoth(Item a, Item b) { never(a); }

        public Item getProperty() { return property; }

        public String getName() { never(this); return ""; }
    }

    static class PluginOne {
        static { initialized = new Item(); }
    }

    static class Unnamed {
        static { never(null); }
    }

    static class Base {
        static final Item INHERITED = new Item();
        volatile Item held;

        Item pick() { return INHERITED; }
    }

    static class Derived extends Base {
        @Override Item pick() { never(this); return null; }

        static void viaSuper() throws Throwable {
            MethodHandles.Lookup lookup = MethodHandles.lookup();
            Item found = (Item) lookup.findSpecial(Base.class, "pick", methodType(Item.class), Derived.class).invoke(new Derived());
            same(INHERITED, found);
        }
    }

    static class Note implements Serializable {
        static Note read;
        Part part = new Part();

        private void writeObject(ObjectOutputStream out) throws IOException { out.defaultWriteObject(); }

        private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
            in.defaultReadObject();
            read = this;
        }
    }

    static class Part implements Serializable {
        static final Part ONLY = new Part();

        private void writeObject(ObjectOutputStream out) { written = new Item(); }

        private Object readResolve() { return ONLY; }
    }

    static Item identity(Item item) { return item; }

    static Item keep(Item item) { return replaced = item; }

    static Item supply() { return Base.INHERITED; }

    public static void main(String[] args) throws Throwable {
        members(args.length == 0 ? "Property" : args[0]);
        Class.forName("Confined$Plugin" + (args.length == 0 ? "One" : args[0]));
        same(initialized, initialized);
        Paint paint = Bean.class.getAnnotation(Paint.class);
        same(Colour.RED, paint.value());
        apart(Colour.BLUE, paint.value());
        same((Brush) paint.tools()[0].getConstructor().newInstance(), Brush.last);
        handles();
        serialization();
        library();
    }

    static void members(String property) throws Exception {
        Bean bean = new Bean();
        Item item = new Item(), argument = new Item(), value = new Item();
        for (Field field : Bean.class.getDeclaredFields())
            if (field.isAnnotationPresent(Wire.class)) field.set(bean, item);
        same(item, bean.part);
        apart(item, bean.other);
        List<Method> wired = new ArrayList<>();
        for (Method method : Bean.class.getMethods()) {
            if (method.getAnnotation(Wire.class) == null) continue;
            wired.add(method);
        }
        for (Method method : wired) method.invoke(bean, argument);
        same(argument, called);
        bean.getClass().getMethod("set" + property, Item.class).invoke(bean, value);
        String getter = new StringBuilder("get").append(property).toString();
        same(value, (Item) Bean.class.getMethod(getter).invoke(bean));
    }

    static void handles() throws Throwable {
        Derived.viaSuper();
        MethodHandles.Lookup lookup = MethodHandles.lookup();
        Base base = new Base();
        Item item = new Item();
        lookup.findVarHandle(Base.class, "held", Item.class).set(base, item);
        same(item, base.held);
        MethodType type = methodType(Item.class, Item.class);
        MethodHandle first = lookup.findStatic(Confined.class, "identity", type);
        Item result = (Item) MethodHandles.filterReturnValue(first, lookup.findStatic(Confined.class, "keep", type)).invoke(item);
        same(item, replaced);
        same(item, result);
        same(item, (Item) MethodHandles.constant(Item.class, item).invoke());
        MethodHandle supply = lookup.findStatic(Confined.class, "supply", methodType(Item.class));
        same(Base.INHERITED, (Item) new MutableCallSite(supply).dynamicInvoker().invoke());
        CallSite site = LambdaMetafactory.metafactory(
                lookup, "get", methodType(Supplier.class), methodType(Object.class), supply, supply.type());
        same(Base.INHERITED, (Item) ((Supplier<?>) site.getTarget().invoke()).get());
    }

    static void serialization() throws Exception {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ObjectOutputStream out = new ObjectOutputStream(bytes)) { out.writeObject(new Note()); }
        same(written, written);
        Note copy = (Note) new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject();
        same(copy, Note.read);
        same(Part.ONLY, copy.part);
    }

    static void library() throws Exception {
        Logger logger = Logger.getLogger("test");
        logger.setUseParentHandlers(false);
        logger.addHandler(new Handler() {
            public void publish(LogRecord record) { logged = (Item) record.getParameters()[0]; }

            public void flush() {}

            public void close() {}
        });
        Item item = new Item();
        logger.log(Level.INFO, "{0}", item);
        same(item, logged);
        ExecutorService pool = Executors.newSingleThreadExecutor();
        same(item, pool.submit(() -> item).get());
        pool.shutdown();
        Map<Key, Item> crowded = new HashMap<>();
        for (int i = 0; i < 100; i++) crowded.put(new Key(i), item);
        same(item, crowded.get(new Key(50)));
        apart("constant", new StringBuilder("com").append("puted").toString());
        same("constant", new String("constant").intern());
    }

    /** They all collide, so a map keeps them in a tree. */
    record Key(int number) implements Comparable<Key> {
        @Override public int hashCode() { return 0; }

        @Override public int compareTo(Key other) { return number - other.number; }
    }

    static void same(Object a, Object b) {
        if (a == null || a != b) throw new AssertionError();
    }

    static void apart(Object a, Object b) {
        if (a == b) throw new AssertionError();
    }

    static void never(Object any) { throw new AssertionError(); }
}
