final class A extends Tag {
    @Override
    void see() {}
}
