/** The JupyterLab extensions in package.json. The build writes this module. */
declare module "lab-extensions" {
  export const extensions: { default: unknown }[];
  export const mimeExtensions: { default: unknown }[];
}
