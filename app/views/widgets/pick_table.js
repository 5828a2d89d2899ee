// Every cell is set as text, never as markup.
function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

export function render({ model }) {
  const table = element("table");
  const [head, body] = [table.createTHead(), table.createTBody()];
  table.setAttribute("aria-label", model.label);

  // Drawing anew would take the keyboard's place away, so it is put back.
  function keepingFocus(part, draw) {
    const buttons = () => [...part.querySelectorAll("button")];
    const place = buttons().indexOf(table.getRootNode().activeElement);
    draw();
    buttons()[place]?.focus();
  }

  function drawHead() {
    const row = element("tr");
    for (const [key, title] of model.columns) {
      const cell = row.appendChild(element("th", key ? "" : title));
      cell.scope = "col";
      if (!key) continue;
      cell.appendChild(element("button", title)).onclick = () => model.send_msg({ sort: key });
      if (model.sorted_by === key) cell.ariaSort = model.rising ? "ascending" : "descending";
    }
    head.replaceChildren(row);
  }

  function drawBody() {
    body.replaceChildren();
    for (const [key, first, ...rest] of model.rows) {
      const row = body.insertRow();
      row.dataset.key = key;
      row.onclick = () => model.send_msg({ pick: key });
      row.insertCell().append(element("button", first));
      row.append(...rest.map((text) => element("td", text)));
    }
    drawPicked();
  }

  function drawPicked() {
    for (const row of body.rows) row.ariaCurrent = row.dataset.key === `${model.picked}` || null;
  }

  model.on(["columns", "sorted_by", "rising"], () => keepingFocus(head, drawHead));
  model.on("rows", () => {
    keepingFocus(body, drawBody);
    scroller.scrollTop = 0;
  });
  model.on("picked", drawPicked);
  drawHead();
  drawBody();
  const scroller = element("div");
  scroller.className = "scroller";
  scroller.append(table);
  return scroller;
}
