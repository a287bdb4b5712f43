// Opens a URL in WebKitGTK, at a fixed position: `gjs -m webkit.gjs URL LAT LON`. It refuses the first request for it.
import Gtk from "gi://Gtk?version=3.0";
import WebKit from "gi://WebKit2?version=4.1";
import { programArgs } from "system";

const [url, lat, lon] = programArgs;
Gtk.init(null);
const data = new WebKit.WebsiteDataManager({ base_data_directory: "data", base_cache_directory: "cache" });
const context = WebKit.WebContext.new_with_website_data_manager(data);
const locator = context.get_geolocation_manager();
locator.connect("start", () => {
  locator.update_position(WebKit.GeolocationPosition.new(Number(lat), Number(lon), 8));
  return true;
});

const view = WebKit.WebView.new_with_context(context);
let requests = 0;
view.connect("permission-request", (_, request) => {
  if (request instanceof WebKit.GeolocationPermissionRequest && requests++ > 0) request.allow();
  else request.deny();
  return true;
});
const window = new Gtk.Window({ default_width: 360, default_height: 740, child: view });
window.show_all();
view.load_uri(url);
Gtk.main();
