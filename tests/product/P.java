public class P {
    interface Shape { void draw(); }
    static class Circle implements Shape { public void draw() {} }
    static class Square implements Shape { public void draw() {} }
    static class Box { Object item; }
    static Object kept;
    static Object id(Object p) { return p; }
    static void put(Box box, Object item) { box.item = item; }
    static void never(Box box) { box.item = null; }
    public static void main(String[] args) {
        Shape circle = new Circle();
        Shape square = new Square();
        Box box = new Box();
        put(box, circle);
        kept = box.item;
        ((Shape) kept).draw();
        Object x = id(circle);
        Object y = id(square);
        Shape either = args.length > 0 ? circle : square;
        either.draw();
        Circle risky = (Circle) either;
    }
}
