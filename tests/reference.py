"""The paper's algorithms and equations written plainly, sharing no code with the package."""

import networkx as nx
import numpy as np


def walk(graph):
    for component in sorted(nx.connected_components(graph), key=lambda nodes: (-len(nodes), min(nodes))):
        visited = set()
        while visited != component:
            user = min(component - visited, key=lambda node: (-len(visited & set(graph[node])), node))
            visited.add(user)
            yield user


def algorithm_3(graph, cell, rf_chains, demand, allowed):
    schedule = np.zeros(allowed.shape, bool)
    for user in walk(graph):
        load = schedule[cell == cell[user]].sum(axis=0)
        free = allowed[user] & (load < rf_chains[cell[user]]) & ~schedule[list(graph[user])].any(axis=0)
        schedule[user, sorted(np.flatnonzero(free), key=lambda slot: load[slot])[: demand[user]]] = True
    return schedule


def algorithm_5(graph, cell, rf_chains, schedule, allowed, efficiency, beta):
    slots = schedule.shape[1]

    def energy(user, held):
        return held / beta[user] * (2 ** (efficiency[user] * slots / held) - 1) if held else np.inf

    def saving(user):
        return energy(user, schedule[user].sum()) - energy(user, schedule[user].sum() + 1)

    for index, chains in enumerate(rf_chains):
        for slot in range(slots):
            while schedule[cell == index, slot].sum() < chains:
                candidates = [
                    user
                    for user in np.flatnonzero((cell == index) & allowed[:, slot] & (efficiency > 0))
                    if not schedule[[user, *graph[user]], slot].any()
                ]
                if not candidates:
                    break
                schedule[max(candidates, key=saving), slot] = True
    return schedule


def fitted_demand(graph, cell, rf_chains, asked, slots):
    overload = (np.bincount(cell, asked) / (np.array(rf_chains) * slots))[cell]
    for clique in nx.find_cliques(graph):
        overload[clique] = np.maximum(overload[clique], asked[clique].sum() / slots)
    scaled = np.floor(asked / np.maximum(overload, 1) + 1e-9)
    return np.where(asked > 0, np.maximum(scaled, 1), 0).astype(int)


def rates_and_i_tilde(gain, power, noise_w, bandwidth_hz):
    heard = (gain - np.diag(gain.diagonal())) @ power + noise_w
    rate = bandwidth_hz * np.log2(1 + gain.diagonal()[:, None] * power / heard).mean(axis=1)
    return rate, np.where(power > 0, heard, 0).max(axis=1)


def zero_forcing(channel, cell, schedule, power, noise_w, bandwidth_hz):
    """Return rates, I_tilde and alpha for the complex `channel` (user, beam)."""
    useful, heard = np.zeros(power.shape), np.zeros(power.shape)
    for slot in range(power.shape[1]):
        gain = np.zeros(channel.shape)
        for index in np.unique(cell):
            served = np.flatnonzero(schedule[:, slot] & (cell == index))
            precoder = np.linalg.inv(channel[np.ix_(served, served)])
            gain[:, served] = abs(channel[:, served] @ (precoder / np.linalg.norm(precoder, axis=0))) ** 2
        useful[:, slot] = gain.diagonal()
        heard[:, slot] = (gain - np.diag(gain.diagonal())) @ power[:, slot] + noise_w
    rate = bandwidth_hz * np.log2(1 + useful * power / heard).mean(axis=1)
    return rate, np.where(schedule, heard, 0).max(axis=1), np.where(schedule, useful, np.inf).min(axis=1)
