public class Main {
    Main next;

    /** The manual asks about line 12. */
    public static void main(String[] args) {
        Main a = new Main();
        Main b = new Main();
        Object held = b;
        b.next = a;
        a.next = (Main) held;
        a.visit();
        b.visit();
    }

    void visit() {}
}
