final class B extends Tag {
    @Override
    void see() {}
}
