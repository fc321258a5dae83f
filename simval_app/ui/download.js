// One piece of a download: a line of JSON, then its bytes. The last to arrive saves the file.
export default function ({ data, setTriggerValue }) {
  const end = data.indexOf(10);
  const [token, name, place, count] = JSON.parse(new TextDecoder().decode(data.subarray(0, end)));
  const files = (window.simvalDownloads ??= {});
  const file = (files[token] ??= { pieces: {}, saved: false });
  if (file.saved) return;
  file.pieces[place] = data.subarray(end + 1);
  const pieces = Object.values(file.pieces); // in the order of their places
  if (pieces.length < count) return;

  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(pieces, { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  files[token] = { saved: true };
  setTriggerValue("arrived", true);
}
