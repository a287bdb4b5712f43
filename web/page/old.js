// Says so if the browser is too old for the pages. It is a classic script, so that any browser can parse it.
if (!window.HTMLDialogElement || !window.AbortSignal || !AbortSignal.timeout) {
  document.documentElement.className = "too-old";
}
