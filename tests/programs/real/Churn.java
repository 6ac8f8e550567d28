// Threads, collections, the collector and a child process, reduced to one number.
import java.util.TreeMap;
import java.util.stream.IntStream;

public class Churn {
    static long work(int seed) {
        TreeMap<Integer, String> names = new TreeMap<>();
        for (int i = 0; i < 100_000; i++)
            names.put(i, Integer.toString(i * 7919 + seed, 36).repeat(8));
        System.gc();
        return names.hashCode();
    }

    public static void main(String[] arguments) throws Exception {
        System.out.println(IntStream.range(0, 4).parallel().mapToLong(Churn::work).sum());
        System.out.println(new ProcessBuilder("true").start().waitFor());
    }
}
