package other;

public class Base {
    void hidden() {}

    void widened() {}

    public static void callHidden(Base base) {
        base.hidden(); // calls other.Base.hidden
    }

    public static void callWidened(Base base) {
        base.widened(); // calls Dispatch$Outsider.widened
    }

    /** Lets other packages override {@code widened}. */
    public static class Open extends Base {
        @Override
        public void widened() {}
    }
}
