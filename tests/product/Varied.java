class P {
    interface Source { Object get(); }
    static final String NAME = "P";
    static Object[][] grid = new Object[2][2];
    Object item;
    long count;
    public static void main(String[] args) throws Exception {
        P p = new P();
        Source source = () -> p.item;
        try {
            switch (args.length) {
                case 0: p.item = grid[0][1]; break;
                case 1: p.count += 2; break;
                case 2: p.item = Class.forName(NAME).getMethod("main").invoke(p);
            }
        } catch (RuntimeException thrown) {
            p.item = "caught " + thrown + p.count;
        } finally {
            System.arraycopy(grid, 0, (Object[]) source.get(), 0, 1);
        }
    }
}
