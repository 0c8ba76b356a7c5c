// Boost's r_c_shortest_paths as a fair rival. For each query, reverse Dijkstras on the mean and on the
// variance give bounds, which prune labels and order them as in A*.
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/dijkstra_shortest_paths.hpp>
#include <boost/graph/r_c_shortest_paths.hpp>
#include <vector>

struct Arc { int index; double mean, variance; };
using Graph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property, Arc>;
struct Network { Graph forward, reverse; };

struct Label {
    double mean, variance, key;
    bool operator<(const Label& other) const {
        return key < other.key || (key == other.key && variance < other.variance);
    }
    bool operator==(const Label& other) const { return mean == other.mean && variance == other.variance; }
};

// The first label to leave the queue at the target is optimal, and ends the search.
struct FirstAtTarget : boost::default_r_c_shortest_paths_visitor {
    std::size_t target;
    double* mean;
    template <class Popped, class G> void on_label_popped(const Popped& label, const G&) {
        if (label.resident_vertex == target) *mean = label.cumulated_resource_consumption.mean;
    }
};

extern "C" Network* build(int nodes, int arcs, int* tail, int* head, double* mean, double* variance) {
    auto* network = new Network{Graph(nodes), Graph(nodes)};
    for (int i = 0; i < arcs; ++i) {
        add_edge(tail[i], head[i], Arc{i, mean[i], variance[i]}, network->forward);
        add_edge(head[i], tail[i], Arc{i, mean[i], variance[i]}, network->reverse);
    }
    return network;
}

extern "C" double solve(Network* network, int origin, int target, double limit) {
    const Graph& graph = network->forward;
    auto bounds = [&](double Arc::*weight) {
        std::vector<double> distance(num_vertices(graph));
        boost::dijkstra_shortest_paths(network->reverse, target,
                                       boost::weight_map(get(weight, network->reverse)).distance_map(distance.data()));
        return distance;
    };
    const auto mean_left = bounds(&Arc::mean), variance_left = bounds(&Arc::variance);
    auto extend = [&](const Graph& g, Label& next, const Label& last, Graph::edge_descriptor arc) {
        const auto head = boost::target(arc, g);
        next.mean = last.mean + g[arc].mean;
        next.variance = last.variance + g[arc].variance;
        next.key = next.mean + mean_left[head];
        return next.variance + variance_left[head] <= limit;
    };
    auto dominates = [](const Label& a, const Label& b) { return a.mean <= b.mean && a.variance <= b.variance; };

    double mean = -1;
    FirstAtTarget visitor;
    visitor.target = target;
    visitor.mean = &mean;
    std::vector<Graph::edge_descriptor> path;
    Label last;
    boost::r_c_shortest_paths(graph, get(boost::vertex_index, graph), get(&Arc::index, graph), origin, target,
                              path, last, Label{0, 0, mean_left[origin]}, extend, dominates,
                              boost::default_r_c_shortest_paths_allocator(), visitor);
    return mean;
}
