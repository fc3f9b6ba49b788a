final class C extends Tag {
    @Override
    void see() {}
}
