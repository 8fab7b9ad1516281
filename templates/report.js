// Adds sorting and filtering to long tables. Without it the tables are still complete.
const MOST_ROWS_AT_A_GLANCE = 15;
for (const block of document.querySelectorAll(".table")) {
  const body = block.querySelector("tbody");
  const rows = [...body.rows];
  if (rows.length <= MOST_ROWS_AT_A_GLANCE) continue;
  const headers = [...block.querySelectorAll("th")];
  const collator = new Intl.Collator(undefined, { numeric: true });

  headers.forEach((header, index) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    header.addEventListener("click", () => {
      const numeric = header.classList.contains("n");
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keyed = rows.map((row) => {
        const text = row.cells[index].textContent;
        return [numeric ? parseFloat(text.replace(/[,>]/g, "").replace("<1", "0.5")) : text, row];
      });
      // NE and NA are not small numbers: they go last either way.
      keyed.sort(([a], [b]) =>
        numeric ? isNaN(a) - isNaN(b) || sign * (a - b) || 0 : sign * collator.compare(a, b));
      body.replaceChildren(...keyed.map(([, row]) => row));
    });
  });

  if (block.querySelector("tfoot")) continue;
  const scroll = block.querySelector(".scroll");
  const filter = Object.assign(document.createElement("div"), { className: "filter" });
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter" });
  const status = Object.assign(document.createElement("output"), { className: "note" });
  input.setAttribute("aria-label", `Filter. ${scroll.getAttribute("aria-label")}`);
  let texts;
  input.addEventListener("input", () => {
    texts ??= rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, index) => { row.hidden = !words.every((word) => texts[index].includes(word)); });
    const shown = rows.filter((row) => !row.hidden).length;
    status.textContent = input.value ? `${shown} of ${rows.length} rows match` : "";
  });
  filter.append(input, status);
  scroll.before(filter);
}
