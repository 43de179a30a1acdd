// The UPDATEs of a round, and each router's BGP paths after it. data.py describes what this reads.

function showBgp(run, at, destination) {
  const named = (prefix) => (prefix === destination ? "" : ` ${prefix}`);
  const updates = run.updates[destination].filter(([frame]) => frame === at).map(([, sender, receiver, prefix, path]) =>
    `${sender} to ${receiver}: ${path === null ? `withdraw${named(prefix)}` : `announce${named(prefix)} [${path}]`}`);
  byId("updates").replaceChildren(...(updates.length ? updates : ["None."]).map((text) => make("li", "", text)));

  const length = (prefix) => Number(prefix.split("/")[1]);
  const tables = new Map(run.routers.map((router) => [router, new Map()]));
  for (const [frame, router, prefix, paths] of run.paths[destination]) {
    if (frame <= at) tables.get(router).set(prefix, { paths, changed: frame === at });
  }
  const rows = [...tables].flatMap(([router, prefixes]) => [...prefixes].sort(([a], [b]) => length(b) - length(a)).flatMap(([prefix, { paths, changed }]) =>
    paths.map(([neighbor, path, decision], place) => {
      const [localPref, role, reason] = run.decisions[decision];
      const texts = [neighbor ?? "itself", `[${path}]`, String(localPref ?? ""), role === "other" ? reason : `${role}: ${reason}`];
      return row([place ? "" : router + (prefix === destination ? "" : ` /${length(prefix)}`)], texts.map((text) => ({ text, changed })), { best: role === "best" });
    })));
  fill(byId("paths"), ["At", "From", "AS path", "Local pref", "Decision"], rows);
}
