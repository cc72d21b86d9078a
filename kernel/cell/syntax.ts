import { createRequire } from "node:module";
import type TypeScript from "typescript";

/** The compiler. Importing it as an ES module would first scan its nine megabytes for exports. */
export const ts = createRequire(import.meta.url)("typescript") as typeof TypeScript;

/** Parses a cell as a module, so that top-level await is read as such. */
export function parseCell(code: string, kind: TypeScript.ScriptKind): TypeScript.SourceFile {
  const setExternalModuleIndicator = (file: TypeScript.SourceFile): void =>
    void Object.assign(file, { externalModuleIndicator: true });
  return ts.createSourceFile(
    "cell",
    code,
    { languageVersion: ts.ScriptTarget.Latest, setExternalModuleIndicator },
    true,
    kind,
  );
}

/** Whether a node lies outside every function. */
export function isTopLevel(node: TypeScript.Node): boolean {
  return !ts.findAncestor(
    node.parent,
    (above) => ts.isFunctionLike(above) || ts.isClassStaticBlockDeclaration(above),
  );
}

/** Whether an identifier names a variable, rather than a property or a label. */
export function namesVariable(node: TypeScript.Identifier): boolean {
  const { parent } = node;
  const { name, propertyName, label } = parent as { name?: unknown; propertyName?: unknown; label?: unknown };
  const isMember =
    ts.isPropertyAccessExpression(parent) ||
    ts.isPropertyAssignment(parent) ||
    ts.isClassElement(parent) ||
    ts.isTypeElement(parent) ||
    ts.isMetaProperty(parent);
  return !(isMember && name === node) && propertyName !== node && label !== node;
}

/** The variables that a declaration's name or pattern binds. */
export function boundNames(name: TypeScript.BindingName): string[] {
  return ts.isIdentifier(name)
    ? [name.text]
    : name.elements.flatMap((element) => (ts.isBindingElement(element) ? boundNames(element.name) : []));
}

/** Each variable that an import binds, with the export that it takes; "*" is the whole module. */
export function importedNames({
  importClause,
}: TypeScript.ImportDeclaration): [local: string, exported: string][] {
  const { name, namedBindings } = importClause ?? {};
  const named = namedBindings && ts.isNamedImports(namedBindings) ? namedBindings.elements : [];
  return [
    ...(name ? [[name.text, "default"]] : []),
    ...(namedBindings && ts.isNamespaceImport(namedBindings) ? [[namedBindings.name.text, "*"]] : []),
    ...named.map((element) => [element.name.text, (element.propertyName ?? element.name).text]),
  ] as [string, string][];
}

/** Whether a list of declarations outlives its cell: those at the top, and any `var` outside a function. */
export function isCellWide(list: TypeScript.VariableDeclarationList): boolean {
  return list.flags & ts.NodeFlags.BlockScoped
    ? ts.isSourceFile(list.parent.parent) && ts.isVariableStatement(list.parent)
    : isTopLevel(list);
}

/** The variables that a cell leaves behind. */
export function declaredNames(file: TypeScript.SourceFile): string[] {
  const names: string[] = [];
  const visit = (node: TypeScript.Node): void => {
    if (ts.isVariableDeclarationList(node) && isCellWide(node))
      names.push(...node.declarations.flatMap(({ name }) => boundNames(name)));
    if (ts.isImportDeclaration(node)) names.push(...importedNames(node).map(([local]) => local));
    if ((ts.isFunctionDeclaration(node) || ts.isClassDeclaration(node)) && node.parent === file && node.name)
      names.push(node.name.text);
    ts.forEachChild(node, visit);
  };
  visit(file);
  return [...new Set(names)];
}
