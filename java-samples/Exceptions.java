/** Each handler gets what is thrown in its range, is of its class, and no earlier one takes. */
@SuppressWarnings("serial")
class Exceptions {
    abstract static class Failure extends Exception {
        int code;
    }

    static class Early extends Failure {}

    static class Late extends Failure {}

    static class Apart extends Failure {}

    static class Carrier extends RuntimeException {
        final transient Tag tag;

        Carrier(Tag tag) {
            this.tag = tag;
        }
    }

    static class Resource implements AutoCloseable {
        @Override
        public void close() {
            new A().see(); // sees A
        }
    }

    static class Broken {
        static int value = fail();

        static int fail() {
            throw new Carrier(new C());
        }
    }

    static class Fatal extends Error {
        int code;
    }

    static class Doomed {
        static int value = fail();

        static int fail() {
            throw new Fatal();
        }
    }

    static void raise(boolean early) throws Failure {
        throw early ? new Early() : new Late();
    }

    static void swallowEarly() throws Failure {
        try {
            raise(false);
        } catch (Early early) {
            early.code++; // touches Exceptions$Early
        }
    }

    static void cleanUp() {
        Tag tag = new A();
        try {
            tag = new B();
            throw new Carrier(tag);
        } finally {
            tag.see(); // sees B ...
        }
    }

    static void run() {
        handlers();
        try (Resource resource = new Resource()) {
            resource.hashCode();
            cleanUp();
        } catch (Carrier carrier) {
            carrier.tag.see(); // sees B ...
        }
        thrownByTheJvm(null, 0);
    }

    static void handlers() {
        try {
            raise(true);
        } catch (Early early) {
            early.code++; // touches Exceptions$Early
        } catch (Failure rest) {
            rest.code++; // touches Exceptions$Late
        }
        try {
            swallowEarly();
        } catch (Failure rest) {
            rest.code++; // touches Exceptions$Late
        }
        try {
            throw new Apart();
        } catch (Failure own) {
            own.code++; // touches Exceptions$Apart
        }
    }

    /** A handler that got no object would seem never to pass its argument on. */
    static void thrownByTheJvm(Tag nothing, int zero) {
        try {
            nothing.mark++;
        } catch (NullPointerException thrown) {
            thrown.initCause(new Carrier(new A()));
            ((Carrier) thrown.getCause()).tag.see(); // sees A ...
        }
        try {
            zero /= zero;
        } catch (ArithmeticException thrown) {
            thrown.addSuppressed(new Carrier(new B()));
            ((Carrier) thrown.getSuppressed()[0]).tag.see(); // sees B ...
        }
        try {
            Broken.value++;
        } catch (ExceptionInInitializerError thrown) {
            ((Carrier) thrown.getCause()).tag.see(); // sees C ...
        }
        try {
            Doomed.value++;
        } catch (Fatal fatal) {
            fatal.code++; // touches Exceptions$Fatal
        }
    }
}
