import com.fasterxml.jackson.core.*;
import com.fasterxml.jackson.databind.*;
import com.fasterxml.jackson.databind.annotation.*;
import com.google.inject.*;
import java.io.IOException;
import java.util.*;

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

    @JsonDeserialize(builder = Price.Builder.class)
    @JsonSerialize(using = Price.Printer.class)
    public static class Price {
        public static class Builder {
            public Builder withCents(int cents) { return this; }

            public Price build() { return new Price(); }
        }

        public static class Printer extends JsonSerializer<Price> {
            public void serialize(Price price, JsonGenerator out, SerializerProvider all) throws IOException {
                out.writeNull();
            }
        }
    }

    public static class Draft {
        private final List<String> kept = new ArrayList<>();

        public List<String> getNotes() { return kept; }

        public void setCount(int count) {}
    }

    static class Cache<T> implements Runnable {
        @Inject Cache() {}

        public void run() {}
    }

    static class Statics {
        @Inject static void start(Clock clock) {}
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
        @Override protected void configure() {
            bind(Store.class).to(RealStore.class);
            bind(Runnable.class).to(new TypeLiteral<Cache<String>>() {});
            requestStaticInjection(Statics.class);
        }

        @Provides Clock clock() { return new Clock(); }
    }

    @Inject Store store;

    public static void main(String[] args) throws Exception {
        ObjectMapper mapper = new ObjectMapper();
        Order order = mapper.readValue("{\"lines\": [{\"product\": \"tea\"}]}", Order.class);
        Injector injector = Guice.createInjector(new Wiring());
        injector.getInstance(Service.class).store.save(order);
        injector.getInstance(Runnable.class).run();
        mapper.writeValueAsString(mapper.readValue("{\"cents\": 1}", Price.class));
        mapper.readerForUpdating(new Draft()).readValue("{\"count\": 1, \"notes\": [\"a\"]}");
        mapper.writeValueAsString(order);
    }
}
