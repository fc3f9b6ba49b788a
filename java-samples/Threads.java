import java.security.AccessController;
import java.security.PrivilegedAction;
import java.security.PrivilegedActionException;
import java.security.PrivilegedExceptionAction;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Code that the JVM calls. */
@SuppressWarnings({"removal", "serial"})
class Threads {
    static class Job implements Runnable {
        Tag result;

        @Override
        public void run() {
            result = new A();
        }
    }

    static class Pooled implements Runnable {
        @Override
        public void run() {
            new B().see(); // sees B
        }
    }

    static class Worker extends Thread {
        Tag tag = new C();

        @Override
        public void run() {
            ((Worker) Thread.currentThread()).tag.see(); // sees C
            throw new Crash();
        }
    }

    static class Crash extends RuntimeException {
        void report() {}
    }

    static class Refusal extends Exception {
        void report() {}
    }

    static void run() throws Exception {
        Job job = new Job();
        Thread thread = new Thread(job), worker = new Worker();
        worker.setUncaughtExceptionHandler((dead, thrown) -> {
            ((Crash) thrown).report(); // calls Threads$Crash.report
        });
        thread.start();
        worker.start();
        thread.join();
        worker.join();
        job.result.see(); // sees A

        ExecutorService pool = Executors.newSingleThreadExecutor();
        pool.execute(new Pooled());
        pool.submit(() -> (Tag) new C()).get().see(); // sees C ...
        CompletableFuture.<Tag>supplyAsync(B::new, pool).get().see(); // sees B ...
        pool.shutdown();

        ThreadLocal<Tag> local = ThreadLocal.withInitial(A::new);
        local.get().see(); // sees A ...
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            new B().see(); // sees B
        }));
        privileged();
    }

    static void privileged() {
        AccessController.doPrivileged((PrivilegedAction<Tag>) A::new).see(); // sees A ...
        try {
            AccessController.doPrivileged((PrivilegedExceptionAction<Tag>) () -> {
                throw new Refusal();
            });
        } catch (PrivilegedActionException wrapped) {
            ((Refusal) wrapped.getException()).report(); // calls Threads$Refusal.report
        }
    }
}
