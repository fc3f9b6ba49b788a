import java.io.*;
import java.nio.file.*;
import java.sql.*;
import java.util.*;
import java.util.stream.Collectors;

/** A line that ends in a comment is where that kind of injection is reported, and no other is. */
public class Injection {
    static Statement db;
    static String remembered;

    static class Box {
        private String text;

        Box(String text) { this.text = text; }

        String get() { return text; }

        @Override public String toString() { return text; }
    }

    record Named(String name) {}

    static class Query {
        final StringBuilder parts = new StringBuilder();

        void add(String part) { parts.append(part); }
    }

    public static void main(String[] args) throws Exception {
        String input = args[0];
        strings(input);
        collections(input);
        objects(input);
        callbacks(input);
        others(System.getenv("NAME"));
    }

    static String quote(String text) { return new StringBuilder("'").append(text).append('\'').toString(); }

    static void run(String sql) throws SQLException { db.execute(sql); }

    static void strings(String input) throws Exception {
        db.execute("select " + input); // SQL
        db.execute("select " + quote(input)); // SQL
        db.execute("select " + quote("constant"));
        db.execute(String.format("select %s", input.trim().toLowerCase())); // SQL
        db.execute("select " + Integer.parseInt(input));
        run(input.substring(1)); // SQL
        run("select 1");
        PreparedStatement prepared = db.getConnection().prepareStatement("select ?");
        prepared.setString(1, input);
        prepared.execute();
    }

    static void collections(String input) throws Exception {
        List<String> bad = new ArrayList<>(), good = new ArrayList<>();
        bad.add(input);
        good.add("constant");
        for (String each : bad) db.execute(each); // SQL
        for (String each : good) db.execute(each);
        db.execute(bad.stream().map(it -> it + "!").collect(Collectors.joining())); // SQL
        Map<String, String> columns = Map.of("name", "n");
        db.execute("select " + columns.get(input));
        Map<String, String> settings = new HashMap<>();
        settings.put("name", input);
        db.execute(settings.get("name")); // SQL
        bad.forEach(it -> remembered = it);
        db.execute(remembered); // SQL
    }

    static void objects(String input) throws Exception {
        Box bad = new Box(input), good = new Box("constant");
        db.execute(bad.get()); // SQL
        db.execute(good.get());
        Query query = new Query();
        query.add(input);
        db.execute(query.parts.toString()); // SQL
    }

    static void callbacks(String input) throws Exception {
        Map<String, String> computed = new HashMap<>(), constant = new HashMap<>();
        computed.computeIfAbsent("name", key -> input);
        constant.computeIfAbsent(input, key -> "n");
        db.execute(computed.get("name")); // SQL
        db.execute(constant.get("name"));
        Map<String, List<String>> nested = new HashMap<>();
        nested.computeIfAbsent("names", key -> new ArrayList<>()).add(input);
        db.execute(nested.get("names").get(0)); // SQL
        db.execute("select " + new Box(input)); // SQL
        db.execute("select " + new Box("constant"));
        db.execute(new Named(input).toString()); // SQL
        new Thread(() -> {
            try {
                db.execute(input); // SQL
            } catch (SQLException ignored) {}
        }).start();
    }

    static void others(String input) throws Exception {
        Runtime.getRuntime().exec(new String[] {"sh", "-c", input}); // command
        new ProcessBuilder("ls", "-l").start();
        new FileInputStream(new File("/srv", input)).close(); // path
        Files.readString(Path.of("/srv").resolve(input)); // path
        Files.readString(Path.of("/srv", new File(input).getName()));
    }
}
