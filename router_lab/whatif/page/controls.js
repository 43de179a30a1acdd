// The address holds the chosen failure, so that links, the menus and the browser's Back button all agree.

const option = (value, text) => element("option", { value }, text);
const KINDS = { links: "Links", routers: "Routers", interfaces: "Interfaces", risks: "Shared risks" };

function start(data) {
  const [first, second, family, from, to] = ["first", "second", "family", "from", "to"].map(byId);
  const healthy = data.families.map((_, number) => new Network(data, number, 0));
  const keyOf = (elements) => [...elements].sort((a, b) => a - b).join();
  const numbers = new Map(data.failures.map(({ elements }, number) => [keyOf(elements), number]));
  const partners = new Map();
  for (const { elements: [one, other] } of data.failures)
    if (other !== undefined) append(partners, one, other), append(partners, other, one);
  const byName = (a, b) => data.elements[a].words.localeCompare(data.elements[b].words, "en", { numeric: true });
  let network, isOwnFlow = false; // the reader's own choice of a flow outlasts a change of failure

  function offer(menu, nothing, elements) {
    const groups = Object.entries(KINDS).map(([kind, label]) => element("optgroup", { label },
      ...elements.filter((each) => data.elements[each].kind === kind).sort(byName).map((each) => option(each, data.elements[each].words))));
    menu.replaceChildren(option("", nothing), ...groups.filter((group) => group.children.length));
  }

  // The pair if the page has it, or else the first alone, or else any pair with the first.
  function choose(one, other) {
    const tried = one === "" ? [[]] : [...(other === "" ? [] : [[+one, +other]]), [+one], [+one, partners.get(+one)?.[0]]];
    const number = tried.map((each) => numbers.get(keyOf(each))).find((each) => each !== undefined);
    first.value = one;
    history.pushState(null, "", `#failure-${number}`);
    show();
  }

  function show() {
    const asked = Number(location.hash.match(/^#failure-(\d+)$/)?.[1] ?? byId("choice").dataset.worst);
    const number = asked < data.failures.length ? asked : 0, usual = healthy[family.value];
    network = number ? new Network(data, +family.value, number, usual) : usual;
    const { elements } = network.failure;
    const [one = "", other = ""] = String(elements[1]) === first.value ? [...elements].reverse() : elements;
    first.value = one;
    offer(second, "nothing else", partners.get(one) ?? []);
    Object.assign(second, { value: other, disabled: !partners.has(one) });

    const loads = data.traffic ? network.loads().sort((a, b) => b.percent - a.percent) : [];
    drawFailure(network, loads);
    showSummary(network, loads);
    showLoads(loads);
    const [worst] = showFlows(network, ({ source, target }) => {
      [from.value, to.value] = [source, target];
      showChosenFlow();
      document.querySelector("#choice figure").scrollIntoView({ block: "end" });
    });
    if (!isOwnFlow) [from.value, to.value] = [worst?.source ?? "", worst?.target ?? ""];
    showChosenFlow();
    for (const link of document.querySelectorAll("a[href^='#failure-']")) link.classList.toggle("chosen", link.hash === `#failure-${number}`);
  }

  function showChosenFlow() {
    showFlow(network, from.value && to.value && from.value !== to.value ? [+from.value, +to.value] : []);
  }

  offer(first, "no failure", [...data.elements.keys()]);
  for (const menu of [from, to]) {
    menu.append(option("", "–"), ...data.nodes.map((name, number) => option(number, name)));
    menu.onchange = () => ((isOwnFlow = Boolean(from.value && to.value)), showChosenFlow());
  }
  second.parentNode.hidden = !partners.size;
  first.onchange = second.onchange = () => choose(first.value, second.value);
  family.onchange = show;
  svg.onclick = ({ target, shiftKey }) => {
    const { node, link } = target.closest("g.node, g.link, g.label")?.dataset ?? {};
    const found = data.elements.findIndex(({ kind, name }) => (kind === "routers" && name === node) || (kind === "links" && name === link));
    if (found >= 0) shiftKey && first.value ? choose(first.value, found) : choose(found, "");
  };
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#failure-']");
    if (!link || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    history.pushState(null, "", link.hash);
    show();
    byId("choice").scrollIntoView();
  });
  addEventListener("popstate", show);
  show();
  byId("choice").setAttribute("aria-busy", "false");
  byId("waiting").remove();
  if (location.hash.startsWith("#failure-")) byId("choice").scrollIntoView();
}

// At the normal size, the first screen of a drawing this large might show none of it.
if (svg.querySelectorAll(".node").length > 60) document.querySelector('.viewer [value="whole"]').checked = true;
unpacked(byId("data").textContent).then(start);
