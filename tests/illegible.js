({ smallest, onPaper }) => {
  const found = new Set();
  const drawings = [...document.querySelectorAll("svg.topology")].filter((svg) => svg.getClientRects().length);
  if (!drawings.length) found.add("the page shows no drawing");
  const page = document.documentElement;
  if (page !== drawings[0] && page.scrollWidth > innerWidth) found.add(`the page is ${page.scrollWidth} px wide`);
  const overlap = (a, b) =>
    a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

  for (const svg of drawings) {
    const all = (selector) => [...svg.querySelectorAll(selector)];
    const boxes = all(".node > rect, .label > rect, .heading > rect").map((rect) => ({ rect, id: rect.parentNode.id, at: rect.getBBox() }));
    boxes.forEach((one, index) => {
      for (const other of boxes.slice(index + 1))
        if (overlap(one.at, other.at)) found.add(`${one.id} overlaps ${other.id}`);
    });

    for (const text of all(".node > text, .label > text, .heading > text")) {
      const size = parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a;
      if (size < smallest) found.add(`text is ${size.toFixed(1)} px high`);
      const at = text.getBBox();
      const holds = (box) => overlap(box.at, at) && box.at.x <= at.x && at.x + at.width <= box.at.x + box.at.width;
      if (!boxes.some((box) => box.rect.parentNode === text.parentNode && holds(box)))
        found.add(`"${text.textContent}" sticks out of its box`);
    }

    const solid = boxes.filter(({ rect }) => rect.matches(".node > rect, .switch > .plate"));
    for (const end of all(".link > .end")) {
      const { link } = end.parentNode.dataset;
      const others = solid.filter(({ rect: { parentNode: { dataset } } }) =>
        dataset.node !== end.dataset.node && dataset.link !== link);
      for (let along = end.getTotalLength(); along > 0; along -= 6) {
        const { x, y } = end.getPointAtLength(along);
        for (const box of others)
          if (overlap(box.at, { x, y, width: 0, height: 0 })) found.add(`${link} passes behind ${box.id}`);
      }
    }

    if (!onPaper) continue;
    const frame = svg.getBoundingClientRect();
    if (frame.height > innerHeight) found.add("the drawing is higher than the sheet");
    for (const { rect, id } of boxes) {
      const at = rect.getBoundingClientRect();
      const across = at.left >= Math.max(frame.left, 0) && at.right <= Math.min(frame.right, innerWidth);
      if (!across || at.top < frame.top || at.bottom > frame.bottom) found.add(`${id} is not printed`);
    }
  }
  return [...found];
}
