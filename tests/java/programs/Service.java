import com.fasterxml.jackson.databind.ObjectMapper;
import com.google.inject.*;
import java.util.List;

/** Runs on the real Guice and Jackson. */
public class Service {
    public static class Line {
        public String product;
    }

    public static class Order {
        private List<Line> lines;

        public void setLines(List<Line> lines) { this.lines = lines; }

        public List<Line> getLines() { return lines; }
    }

    interface Store { void save(Order order); }

    static class Clock {}

    static class RealStore implements Store {
        @Inject RealStore(Clock clock) {}

        public void save(Order order) { order.getLines().get(0).product.length(); }
    }

    static class UnboundStore implements Store {
        @Inject UnboundStore() {}

        public void save(Order order) {}
    }

    static class Wiring extends AbstractModule {
        @Override protected void configure() { bind(Store.class).to(RealStore.class); }

        @Provides Clock clock() { return new Clock(); }
    }

    @Inject Store store;

    public static void main(String[] args) throws Exception {
        ObjectMapper mapper = new ObjectMapper();
        Order order = mapper.readValue("{\"lines\": [{\"product\": \"tea\"}]}", Order.class);
        Guice.createInjector(new Wiring()).getInstance(Service.class).store.save(order);
        mapper.writeValueAsString(order);
    }
}
