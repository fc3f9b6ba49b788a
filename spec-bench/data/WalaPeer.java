import com.ibm.wala.classLoader.CallSiteReference;
import com.ibm.wala.classLoader.IMethod;
import com.ibm.wala.classLoader.Language;
import com.ibm.wala.ipa.callgraph.AnalysisCacheImpl;
import com.ibm.wala.ipa.callgraph.AnalysisOptions;
import com.ibm.wala.ipa.callgraph.AnalysisScope;
import com.ibm.wala.ipa.callgraph.CGNode;
import com.ibm.wala.ipa.callgraph.CallGraph;
import com.ibm.wala.ipa.callgraph.Entrypoint;
import com.ibm.wala.ipa.callgraph.impl.Util;
import com.ibm.wala.ipa.cha.ClassHierarchyFactory;
import com.ibm.wala.ipa.cha.IClassHierarchy;
import com.ibm.wala.types.ClassLoaderReference;
import com.ibm.wala.util.config.AnalysisScopeReader;
import java.io.File;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.jar.JarFile;

/**
 * Runs WALA's 0-1-CFA and prints the size of its call graph as JSON.
 *
 * <p>Usage: WalaPeer REFLECTION MAIN_CLASS LIBRARY_PATH APPLICATION_PATH
 */
public final class WalaPeer {
    private WalaPeer() {}

    public static void main(String[] args) throws Exception {
        long start = System.nanoTime();
        // This scope has only WALA's models of native code; its default one adds the running JDK.
        AnalysisScope scope =
                AnalysisScopeReader.readJavaScope(
                        "SyntheticJ2SEModel.txt", null, WalaPeer.class.getClassLoader());
        addJars(scope, scope.getPrimordialLoader(), args[2]);
        addJars(scope, scope.getApplicationLoader(), args[3]);
        IClassHierarchy classes = ClassHierarchyFactory.make(scope);
        Iterable<Entrypoint> entries =
                Util.makeMainEntrypoints(scope, classes, "L" + args[1].replace('.', '/'));
        AnalysisOptions options = new AnalysisOptions(scope, entries);
        options.setReflectionOptions(AnalysisOptions.ReflectionOptions.valueOf(args[0]));
        CallGraph graph =
                Util.makeZeroOneCFABuilder(
                                Language.JAVA, options, new AnalysisCacheImpl(), classes, scope)
                        .makeCallGraph(options, null);
        double seconds = (System.nanoTime() - start) / 1e9;

        Map<IMethod, Set<CGNode>> methods = nodesByMethod(graph);
        Size application = new Size();
        Size everything = new Size();
        methods.forEach(
                (method, nodes) -> {
                    int edges = edges(graph, nodes);
                    everything.add(edges);
                    if (scope.isApplicationLoader(method.getDeclaringClass().getClassLoader())) {
                        application.add(edges);
                    }
                });
        System.out.printf(
                Locale.ROOT,
                "{\"seconds\": %.3f, \"metrics\": {\"application\": %s, \"everything\": %s}}%n",
                seconds,
                application.json(),
                everything.json());
    }

    private static void addJars(AnalysisScope scope, ClassLoaderReference loader, String path)
            throws IOException {
        for (String jar : path.split(File.pathSeparator)) {
            scope.addToScope(loader, new JarFile(jar, false));
        }
    }

    /** A method has a node for each context that reflection gives it. WALA's roots are left out. */
    private static Map<IMethod, Set<CGNode>> nodesByMethod(CallGraph graph) {
        Map<IMethod, Set<CGNode>> methods = new HashMap<>();
        for (CGNode node : graph) {
            methods.computeIfAbsent(node.getMethod(), method -> new HashSet<>()).add(node);
        }
        methods.remove(graph.getFakeRootNode().getMethod());
        methods.remove(graph.getFakeWorldClinitNode().getMethod());
        return methods;
    }

    /** The distinct pairs of a call site and a callee, over the nodes of one method. */
    private static int edges(CallGraph graph, Set<CGNode> nodes) {
        Set<Map.Entry<Integer, IMethod>> edges = new HashSet<>();
        for (CGNode node : nodes) {
            for (Iterator<CallSiteReference> sites = node.iterateCallSites(); sites.hasNext(); ) {
                CallSiteReference site = sites.next();
                for (CGNode callee : graph.getPossibleTargets(node, site)) {
                    edges.add(Map.entry(site.getProgramCounter(), callee.getMethod()));
                }
            }
        }
        return edges.size();
    }

    private static final class Size {
        private long methods;
        private long edges;

        void add(int edgesOfMethod) {
            methods++;
            edges += edgesOfMethod;
        }

        String json() {
            return "{\"reachable_methods\": " + methods + ", \"call_edges\": " + edges + "}";
        }
    }
}
