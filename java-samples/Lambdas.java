import java.io.Serializable;

/** Lambdas and the four kinds of method reference. */
class Lambdas {
    interface Source<T> {
        T get();

        default T twice() {
            get();
            return get();
        }
    }

    interface Step<F, T> {
        T apply(F from);
    }

    interface TagSource extends Source<Tag> {
        @Override
        Tag get();
    }

    interface Marker {
        default Tag marked() {
            return new C();
        }
    }

    interface Wide {
        Tag pick(long skipped, Tag tag);
    }

    static class Holder {
        final Tag tag;

        Holder(Tag tag) {
            this.tag = tag;
        }

        Tag tag() {
            return tag;
        }

        Source<Tag> later() {
            return () -> tag;
        }
    }

    static class Other extends Holder {
        Other() {
            super(null);
        }

        @Override
        Tag tag() {
            return new B();
        }
    }

    static Tag make() {
        return new A();
    }

    static int count() {
        return 1000;
    }

    static Tag ifPresent(Object boxed) {
        return boxed.equals(boxed) ? new C() : null;
    }

    static void run() {
        Tag first = new A(), second = new B();
        long wide = count();
        Source<Tag> captures = () -> wide > first.mark ? second : null;
        captures.get().see(); // sees B
        Wide passes = (skipped, tag) -> tag;
        passes.pick(1, first).see(); // sees A
        new Holder(new C()).later().twice().see(); // sees C

        Source<Tag> toStatic = Lambdas::make;
        toStatic.get(); // calls Lambdas.make
        Holder other = new Other();
        Source<Tag> bound = other::tag;
        bound.get().see(); // sees B
        Step<Holder, Tag> unbound = Holder::tag;
        unbound.apply(other); // calls Lambdas$Other.tag
        Source<Tag> constructor = C::new;
        constructor.get().see(); // sees C
        Step<Integer, Tag[]> arrays = Tag[]::new;
        Tag[] array = arrays.apply(1);
        array[0] = first;
        array[0].see(); // sees A

        Source<Integer> boxesResult = Lambdas::count;
        Step<Object, Tag> use = Lambdas::ifPresent;
        use.apply(boxesResult.get()).see(); // sees C

        Source<Tag> bridged = (TagSource) B::new;
        bridged.get().see(); // sees B
        Object marked = (Source<Tag> & Marker & Serializable) A::new;
        ((Marker) (Serializable) marked).marked().see(); // sees C
    }
}
