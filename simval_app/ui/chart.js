// Saves the chart above a [data-save] button as it would stand in a paper, in any theme.
window.simvalSaves ??= (() => {
  const DPI = 300;

  function crc(bytes) {
    let sum = ~0;
    for (const byte of bytes) {
      sum ^= byte;
      for (let bit = 8; bit; bit--) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
    }
    return ~sum >>> 0;
  }

  // A PNG states its resolution in a pHYs chunk, which may follow the 33 bytes of its header.
  function withResolution(png) {
    const chunk = new Uint8Array(21), view = new DataView(chunk.buffer);
    view.setUint32(0, 9);
    chunk.set(new TextEncoder().encode("pHYs"), 4);
    for (const at of [8, 12]) view.setUint32(at, Math.round(DPI / 0.0254));
    chunk[16] = 1;
    view.setUint32(17, crc(chunk.subarray(4, 17)));
    return [png.subarray(0, 33), chunk, png.subarray(33)];
  }

  async function save(button) {
    const { name, paper } = button.parentElement.dataset, format = button.dataset.save;
    const block = button.closest("[data-testid=stVerticalBlock]");
    const chart = block.querySelector(".js-plotly-plot"), look = JSON.parse(paper);
    const url = await window.Plotly.toImage(
      { data: chart.data, layout: { ...chart.layout, ...look } },
      { format, width: look.width, height: look.height, scale: format === "png" ? DPI / 96 : 1 },
    );
    const body = url.slice(url.indexOf(",") + 1);
    const parts = format === "png"
      ? withResolution(Uint8Array.from(atob(body), (letter) => letter.charCodeAt(0)))
      : [decodeURIComponent(body)];
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(parts));
    link.download = `${name}.${format}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  document.addEventListener("click", ({ target }) => target.dataset?.save && save(target));
  return true;
})();
