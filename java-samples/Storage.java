/** Locals, fields, arrays, statics and class initializers. */
class Storage {
    static class Pair {
        Tag left, right;
        long wide;
    }

    static class Shadow extends Pair {
        Tag left;
    }

    static class Settings {
        static Tag shared = new A();
    }

    static class MoreSettings extends Settings {
        static {
            new C().see(); // unreachable
        }
    }

    interface Constants {
        Tag CONSTANT = new B();
    }

    static class User implements Constants {}

    interface WithDefault {
        Tag EAGER = seen(new C());

        default void unused() {}
    }

    static class Root {
        static {
            new A().see(); // sees A
        }
    }

    static class Leaf extends Root implements WithDefault {}

    static Tag seen(Tag tag) {
        tag.see(); // sees C
        return tag;
    }

    static void run() {
        locals(3L, 0.5, new C());
        fields();
        arrays();
        MoreSettings.shared.see(); // sees A
        User.CONSTANT.see(); // sees B
        new Leaf();
    }

    static void locals(long count, double unused, Tag last) {
        Tag tag = new A();
        tag.see(); // sees A
        tag = new B();
        tag.see(); // sees B
        Tag other = last;
        for (long turn = 0; turn < count; turn++) {
            tag.see(); // sees B C
            Tag kept = tag;
            tag = other;
            other = kept;
        }
        Object either = count > 0 ? new A() : new B();
        ((A) either).mark++; // touches A
        switch ((int) count) {
            case 1: tag = new A(); break;
            case 1000: tag = new B(); break;
            default: tag = last;
        }
        synchronized (tag) {
            tag.mark = 1; // touches A B C
        }
    }

    static void fields() {
        Pair one = new Pair(), two = new Pair();
        Tag chained = one.left = two.right = new A();
        one.right = new B();
        long before = one.wide++; // touches Storage$Pair
        two.wide = one.wide += before;
        chained.see(); // sees A
        one.left.see(); // sees A
        one.right.see(); // sees B
        two.right.see(); // sees A

        Shadow shadow = new Shadow();
        shadow.left = new B();
        ((Pair) shadow).left = new C();
        shadow.left.see(); // sees B
        ((Pair) shadow).left.see(); // sees C
    }

    static void arrays() {
        Tag[] tags = new Tag[1];
        (tags[0] = new A()).see(); // sees A
        tags[0].see(); // sees A

        Object[] covariant = new B[1];
        covariant[0] = new B();
        try {
            covariant[0] = new C();
        } catch (ArrayStoreException refused) {
            ((Tag) covariant[0]).see(); // sees B
        }

        Tag[][][] cube = new Tag[2][2][2];
        cube[1][0][1] = new C();
        cube[1][0][1].see(); // sees C
        Tag[][] ragged = new Tag[2][];
        ragged[0] = tags;
        Object erased = ragged;
        ((Tag) ((Object[][]) erased)[0][0]).see(); // sees A

        int[] row = (new int[2][3])[1];
        row[2]++; // touches int[]
        Cloneable viaInterface = tags;
        ((Tag[]) viaInterface)[0].see(); // sees A
    }
}
