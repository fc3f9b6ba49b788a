import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.TreeSet;

/** Objects that pass through the JDK, and calls that come back from it. */
public class Library {
    public interface Service {
        void serve();
    }

    public static class Provider implements Service {
        @Override
        public void serve() {}
    }

    public static class NotListed implements Service {
        @Override
        public void serve() {}
    }

    static class Concatenated {
        @Override
        public String toString() {
            new A().see(); // sees A
            return "";
        }
    }

    static class Formatted {
        @Override
        public String toString() {
            new B().see(); // sees B
            return "";
        }
    }

    static class Key implements Comparable<Key> {
        @Override
        public int compareTo(Key other) {
            new C().see(); // sees C
            return 0;
        }
    }

    enum Level {
        ONLY;

        void report() {}
    }

    static class Sheep implements Cloneable {
        Tag tag;

        Sheep copy() throws CloneNotSupportedException {
            return (Sheep) clone();
        }
    }

    static void run() throws Exception {
        collections();
        copies();
        byClass();
        String text = 1L + "" + new Concatenated() + String.format("%s %d", new Formatted(), 2);
        switch (text) {
            case "1 2":
                new A().see(); // sees A
                break;
            default:
                throw new AssertionError(text);
        }
        for (Service service : ServiceLoader.load(Service.class)) {
            service.serve(); // calls Library$Provider.serve
        }
    }

    static void collections() {
        List<Tag> list = new ArrayList<>();
        list.add(new A());
        list.get(0).see(); // sees A ...
        list.toArray(new Tag[0])[0].see(); // sees A ...
        list.stream().map(tag -> new B()).forEach(tag -> {
            ((Tag) tag).see(); // sees B
        });
        Map<Integer, Tag> boxed = new HashMap<>();
        boxed.put(1000, new C());
        boxed.get(1000).see(); // sees C ...
        new TreeSet<Key>().add(new Key());
    }

    /** These reach the application's objects through their classes. */
    static void byClass() {
        EnumSet.allOf(Level.class).iterator().next().report(); // calls Library$Level.report
        Map<Level, Tag> map = new EnumMap<>(Level.class);
        map.put(Level.ONLY, new B());
        map.keySet().iterator().next().report(); // calls Library$Level.report
        map.get(Level.ONLY).see(); // sees B ...
        ClassValue<Tag> value = new ClassValue<Tag>() {
            @Override
            protected Tag computeValue(Class<?> type) {
                return new C();
            }
        };
        value.get(Level.class).see(); // sees C ...
        Tag.class.cast(new A()).see(); // sees A
    }

    static void copies() throws CloneNotSupportedException {
        Tag[] from = {new A()}, to = new Tag[1], apart = {new B()};
        System.arraycopy(from, 0, to, 0, 1);
        System.arraycopy(apart, 0, new Tag[1], 0, 1);
        to[0].see(); // sees A
        apart.clone()[0].see(); // sees B
        Arrays.copyOf(apart, 2)[0].see(); // sees B ...
        Sheep sheep = new Sheep();
        sheep.tag = new C();
        sheep.copy().tag.see(); // sees C
    }
}
