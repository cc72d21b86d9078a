// The entry of the page: JupyterLab, put together from its extensions.
import { JupyterLab, type JupyterFrontEndPlugin } from "@jupyterlab/application";
import { IServiceManager } from "@jupyterlab/services";
import { PluginRegistry } from "@lumino/coreutils";
import { extensions, mimeExtensions } from "lab-extensions";
import { resumeDisplays } from "./resume-displays.js";

/** These would ask the internet, or a part of Jupyter's server that we do not have. */
const LEFT_OUT = /:(announcements|licenses-.*|subshell-settings|export|language-server|update-raw-mimetype)$/;

const plugins = extensions.flatMap((extension) => extension.default as JupyterFrontEndPlugin<unknown>[]);
const pluginRegistry = new PluginRegistry();
pluginRegistry.registerPlugins([...plugins.filter(({ id }) => !LEFT_OUT.test(id)), resumeDisplays]);

void pluginRegistry.resolveRequiredService(IServiceManager).then((serviceManager) => {
  const lab = new JupyterLab({
    pluginRegistry,
    serviceManager,
    mimeExtensions: mimeExtensions.map((extension) => extension.default as never),
  });
  Object.assign(window, { jupyterapp: lab });
  return lab.start();
});
