// Keeps the page current, and says so when it cannot.
const busy = () =>
  document.activeElement.matches("input, select") || document.querySelector(".hover:hover, button:active, a:active");
const controls = () => [...document.querySelectorAll("#live :is(a, button, .scroll)")];
const fields = () => [...document.querySelectorAll("#live :is(input[type=number], select)")];
const key = (field) => `${field.form.elements.do.value} ${field.name}`;
let shown = Date.now();

async function refresh() {
  try {
    const answer = await fetch(location.pathname, { signal: AbortSignal.timeout(8000) });
    if (!answer.ok) throw new Error(answer.status);
    const live = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById("live");
    if (!busy()) {
      const focused = controls().indexOf(document.activeElement);
      const scrolled = controls().map((control) => control.scrollLeft);
      const typed = new Map(fields().map((field) => [key(field), field.value]));
      document.getElementById("live").replaceWith(live);
      fields().forEach((field) => (field.value = typed.get(key(field)) ?? field.value));
      controls().forEach((control, index) => (control.scrollLeft = scrolled[index] ?? 0));
      controls()[focused]?.focus({ preventScroll: true });
      shown = Date.now();
    }
    document.getElementById("offline").hidden = Date.now() - shown < 60000;
  } catch {
    document.getElementById("offline").hidden = false;
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 1000);
