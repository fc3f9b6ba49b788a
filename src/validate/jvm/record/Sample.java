import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.concurrent.ThreadFactory;

public class Sample {
    static class Shape {
        void draw() {}
    }

    static class Circle extends Shape {
        void draw() {}
    }

    static class Lazy {
        static int value = Integer.parseInt("1");
    }

    static class Worker implements Runnable {
        public void run() {
            leaf();
        }
    }

    // Not listed as an application class.
    static class Library {
        static void descend(int depth) {
            if (depth == 0) leaf();
            else descend(depth - 1);
        }
    }

    static void leaf() {}

    static void drawTwice(Shape shape) {
        shape.draw();
        shape.draw();
    }

    static void countDown(int count) {
        while (count > 0) count--;
    }

    static void call(Runnable task) {
        task.run();
    }

    static int readLazy() {
        return Lazy.value;
    }

    static void overflow() {
        overflow();
    }

    static void reflected() {}

    static void handled() {}

    static void \ud801\udc00\u00e9() {}

    static Thread virtualThread(Runnable task) throws Exception {
        Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
        Class<?> type = Class.forName("java.lang.Thread$Builder");
        Object factory = type.getMethod("factory").invoke(builder);
        return ((ThreadFactory) factory).newThread(task);
    }

    static void afterYield() {}

    static void yielding() {
        Thread.yield();
        afterYield();
    }

    static void last() throws Exception {
        System.out.println("done");
        if (Boolean.getBoolean("hang")) Thread.sleep(60000);
        Runtime.getRuntime().halt(7);
    }

    public static void main(String[] arguments) throws Throwable {
        for (int i = 0; i < 3; i++) drawTwice(new Circle());
        countDown(3);
        call(() -> leaf());
        readLazy();
        Sample.class.getDeclaredMethod("reflected").invoke(null);
        MethodHandles.lookup()
            .findStatic(Sample.class, "handled", MethodType.methodType(void.class))
            .invokeExact();
        Library.descend(40);
        \ud801\udc00\u00e9();
        try {
            overflow();
        } catch (StackOverflowError expected) {
        }
        Thread thread = new Thread(new Worker());
        thread.start();
        thread.join();
        try {
            thread = virtualThread(Sample::yielding);
        } catch (ReflectiveOperationException beforeJdk21) {
            thread = new Thread(Sample::yielding);
        }
        thread.start();
        thread.join();
        last();
    }
}
