import java.lang.ref.WeakReference;
import java.lang.reflect.Field;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import sun.misc.Unsafe;

/** Fields and elements that are reached by their offsets. */
@SuppressWarnings("removal")
class RawAccess {
    static final AtomicReferenceFieldUpdater<RawAccess, Tag> UPDATER =
            AtomicReferenceFieldUpdater.newUpdater(RawAccess.class, Tag.class, "updated");

    static Tag shared;
    volatile Tag updated, local, raw;

    static class Unconstructed {
        void use() {}
    }

    static void run() throws Exception {
        RawAccess one = new RawAccess(), two = new RawAccess();
        UPDATER.compareAndSet(one, null, new A());
        one.updated.see(); // sees A ...
        UPDATER.getAndSet(one, new B()).see(); // sees A B ...
        AtomicReferenceFieldUpdater.newUpdater(RawAccess.class, Tag.class, "local").set(two, new C());
        two.local.see(); // sees C ...

        AtomicReference<Tag> atomic = new AtomicReference<>();
        atomic.compareAndSet(null, new A());
        atomic.get().see(); // sees A ...
        AtomicReferenceArray<Tag> array = new AtomicReferenceArray<>(1);
        array.set(0, new B());
        array.get(0).see(); // sees B ...
        ConcurrentHashMap<String, Tag> map = new ConcurrentHashMap<>();
        Tag kept = map.computeIfAbsent("key", key -> new C());
        map.get("key").see(); // sees C ...
        new WeakReference<>(kept).get().see(); // sees C ...
        kept.mark++;
        unsafe();
    }

    static void unsafe() throws Exception {
        Field instance = Unsafe.class.getDeclaredField("theUnsafe");
        instance.setAccessible(true);
        Unsafe unsafe = (Unsafe) instance.get(null);

        RawAccess holder = new RawAccess();
        long offset = unsafe.objectFieldOffset(RawAccess.class.getDeclaredField("raw"));
        unsafe.putObject(holder, offset, new A());
        holder.raw.see(); // sees A ...
        holder.raw = new B();
        ((Tag) unsafe.getObjectVolatile(holder, offset)).see(); // sees A B ...
        Tag[] tags = new Tag[1];
        unsafe.compareAndSwapObject(tags, unsafe.arrayBaseOffset(Tag[].class), null, new C());
        tags[0].see(); // sees C ...
        Field field = RawAccess.class.getDeclaredField("shared");
        unsafe.putObject(unsafe.staticFieldBase(field), unsafe.staticFieldOffset(field), new B());
        shared.see(); // sees B
        Object made = unsafe.allocateInstance(Unconstructed.class);
        ((Unconstructed) made).use(); // calls RawAccess$Unconstructed.use
    }
}
