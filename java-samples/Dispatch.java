import other.Base;

/** Which method a call selects (JVMS 5.4.6). */
class Dispatch {
    interface Greeter {
        default void greet() {}

        static void helper() {}
    }

    interface Polite extends Greeter {
        @Override
        default void greet() {
            Greeter.super.greet(); // calls Dispatch$Greeter.greet
        }
    }

    static class Plain implements Greeter {}

    static class Both extends Plain implements Greeter, Polite {}

    static class Parent {
        public void greet() {}

        private void secret() {}

        void tell() {
            secret(); // calls Dispatch$Parent.secret
        }

        void work() {}

        Object make() {
            return new A();
        }

        static void inherited() {}
    }

    static class Child extends Parent implements Polite {
        void secret() {
            new A().see(); // unreachable
        }

        @Override
        Tag make() {
            return new B();
        }
    }

    static class Grandchild extends Child {
        @Override
        void work() {
            super.work(); // calls Dispatch$Parent.work
        }
    }

    static class Outsider extends Base.Open {
        void hidden() {}

        @Override
        public void widened() {}
    }

    enum Operation {
        FIRST {
            @Override
            Tag apply() {
                return new A();
            }
        },
        SECOND {
            @Override
            Tag apply() {
                return new B();
            }
        };

        abstract Tag apply();
    }

    static void run() {
        Greeter plain = new Plain(), both = new Both(), child = new Child();
        plain.greet(); // calls Dispatch$Greeter.greet
        both.greet(); // calls Dispatch$Polite.greet
        child.greet(); // calls Dispatch$Parent.greet
        Greeter.helper(); // calls Dispatch$Greeter.helper
        Child.inherited(); // calls Dispatch$Parent.inherited

        Parent parent = new Grandchild();
        parent.tell();
        parent.work(); // calls Dispatch$Grandchild.work
        ((Tag) parent.make()).see(); // sees B

        Base.callHidden(new Outsider());
        Base.callWidened(new Outsider());

        Operation.FIRST.apply().see(); // sees A
        for (Operation operation : Operation.values()) {
            operation.apply().see(); // sees A B
        }
        Operation.valueOf("SECOND").apply().see(); // sees B ...
    }
}
