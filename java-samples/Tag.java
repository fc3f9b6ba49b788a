/**
 * The samples move tags about, and call {@code see} to show which ones arrive. A comment at the end
 * of a line says what an analysis must find there:
 *
 * <ul>
 *   <li>{@code sees A B}: the line calls the {@code see} of these tags.
 *   <li>{@code calls Class.method ...}: the line calls these methods of the samples.
 *   <li>{@code touches A B}: the line reads or writes a field of objects of these classes.
 *   <li>{@code unreachable}: the line never runs.
 * </ul>
 *
 * <p>An analysis must find exactly what is listed, or at least that if the list ends in {@code
 * ...}. {@code mono} must find at least that.
 */
abstract class Tag {
    int mark;

    abstract void see();
}
