// Each .figure holds one or more figures as JSON; its menu, if it has one, picks which is drawn.
for (const holder of document.querySelectorAll(".figure")) {
  const figures = JSON.parse(holder.querySelector("script").textContent);
  const menu = holder.querySelector("select");
  const plot = holder.querySelector(".plot");
  const draw = () => {
    const { data, layout } = structuredClone(figures[menu ? menu.selectedIndex : 0]);
    plot.style.height = `${layout.height}px`;
    const buttons = [["toImage"]];
    Plotly.newPlot(plot, data, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
  };
  menu?.addEventListener("change", draw);
  draw();
}
