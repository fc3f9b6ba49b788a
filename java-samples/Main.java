/** Runs every sample, so that the JDK is analysed once for all of them. */
public class Main {
    public static void main(String[] args) throws Throwable {
        Dispatch.run();
        Storage.run();
        Exceptions.run();
        Lambdas.run();
        Library.run();
        Threads.run();
        RawAccess.run();
        Reflection.run();
        Handles.run();
        Recent.run();
    }
}
