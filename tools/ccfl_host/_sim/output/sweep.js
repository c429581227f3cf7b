loadPlotly().then(() => {
  const { keys: [first, ...others], rows } = JSON.parse(document.getElementById("data").textContent);
  // Plotly reads tags in its labels, so users' text goes in as entities.
  const plain = (value) => (typeof value === "number" ? value : String(value).replace(/[&<]/g, (c) => `&#${c.charCodeAt(0)};`));
  const nameOf = (row) => others.map((key) => `${key} = ${row[key]}`).join(", ");
  const panel = (column, title, withLegend) => [title, [...new Set(rows.map(nameOf))].map((name, i) => {
    const own = rows.filter((row) => nameOf(row) === name);
    if (typeof own[0][first] === "number") own.sort((a, b) => a[first] - b[first]);
    return {
      ...line(own.map((row) => plain(row[first])), own.map((row) => row[column]), name, COLORS[i % COLORS.length]),
      mode: "lines+markers", marker: { size: 8, symbol: own.map((row) => (row.faults ? "x" : "circle")) },
      showlegend: withLegend && others.length > 0, hoverinfo: "x+y",
    };
  }), { rangemode: column === "crest_factor" ? "normal" : "tozero" }];
  const crest = rows.some((row) => row.crest_factor) ? [panel("crest_factor", "crest factor", false)] : [];
  draw("plot", first, [panel("mean_ma", "mean mA", true), panel("peak_v", "highest V peak", false), ...crest]);
});
