/** One value in "localStorage" or "sessionStorage". If those are blocked, it lasts for the page. */
export function remembered(store, name) {
  let value = null;
  const attempt = (action) => {
    try {
      action(window[store]);
    } catch {
      // Blocked by the browser's settings.
    }
  };
  attempt((storage) => (value = storage.getItem(name)));
  return {
    get: () => value,
    set(next) {
      value = next;
      attempt((storage) =>
        next === null ? storage.removeItem(name) : storage.setItem(name, next),
      );
    },
  };
}
