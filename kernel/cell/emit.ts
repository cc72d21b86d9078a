import { SourceMap } from "node:module";
import type TypeScript from "typescript";
import { Editor } from "./edits.js";
import { declaredNames, importedNames, isCellWide, namesVariable, parseCell, ts } from "./syntax.js";

/** The global through which emitted code reaches the kernel. */
export const RUNTIME = "$pdebook";

/** A cell as JavaScript. */
export interface Emitted {
  /** The globals that it assigns. */
  readonly globals: readonly string[];
  /** The names that it declares, as the user wrote them. */
  readonly names: readonly string[];
  /** A script whose value is a promise of `{ value }`, with the value of the last expression. */
  readonly script: string;
  /** The line of the cell, from 1, that a position in the script came from. */
  lineOf(line: number, column: number): number;
}

/** A mistake in a cell, found before it runs. */
export interface Problem {
  readonly start: number;
  readonly end: number;
  readonly message: string;
}

/** Rewrites a cell's JavaScript so that its variables are globals, its imports are awaited, and it can be interrupted. */
class Rewriter {
  private readonly editor: Editor;
  /** Function declarations, which must be assigned before the rest runs. */
  readonly hoisted: string[] = [];

  /** @param alias The global that stands for a name. */
  constructor(
    private readonly file: TypeScript.SourceFile,
    private readonly alias: (name: string) => string,
  ) {
    this.editor = new Editor(file.text);
  }

  rewrite(): string {
    const last = this.file.statements.findLast(
      (statement) => !ts.isExportDeclaration(statement) && !ts.isEmptyStatement(statement),
    );
    for (const statement of this.file.statements) {
      if (statement === last && ts.isExpressionStatement(statement))
        this.wrap(statement.expression, "return { value: (", ") }");
      else this.visit(statement);
    }
    return this.editor.toString();
  }

  private wrap(node: TypeScript.Node, before: string, after: string): void {
    this.editor.insert(node.getStart(), before);
    this.visit(node);
    this.editor.insert(node.end, after);
  }

  private replace(node: TypeScript.Node, text: string): void {
    this.editor.replace(node.getStart(), node.end, text);
  }

  private declarations(list: TypeScript.VariableDeclarationList): void {
    const isStatement = ts.isVariableStatement(list.parent);
    this.editor.replace(list.getStart(), list.declarations[0].getStart(), isStatement ? "void (" : "");
    for (const declaration of list.declarations) {
      this.visit(declaration);
      if (!declaration.initializer && list.flags & ts.NodeFlags.Let)
        this.editor.insert(declaration.end, " = undefined");
    }
    if (isStatement) this.editor.insert(list.end, ")");
  }

  private identifier(node: TypeScript.Identifier): void {
    const alias = this.alias(node.text);
    if (alias === node.text || !namesVariable(node)) return;
    const { parent } = node;
    const isShorthand = ts.isShorthandPropertyAssignment(parent)
      ? parent.name === node
      : ts.isBindingElement(parent) &&
        parent.name === node &&
        ts.isObjectBindingPattern(parent.parent) &&
        !parent.propertyName &&
        !parent.dotDotDotToken;
    this.replace(node, isShorthand ? `${node.text}: ${alias}` : alias);
  }

  private visit(node: TypeScript.Node): void {
    const children = (): void => ts.forEachChild(node, (child) => this.visit(child));
    const isAtTop = node.parent === this.file;
    if (ts.isIdentifier(node)) this.identifier(node);
    else if (ts.isImportDeclaration(node)) {
      const bindings = importedNames(node).map(([local, exported]) => [this.alias(local), exported]);
      this.replace(
        node,
        `await ${RUNTIME}.bind(${node.moduleSpecifier.getText()}, ${JSON.stringify(bindings)});`,
      );
    } else if (ts.isExportDeclaration(node) || node.kind === ts.SyntaxKind.ExportKeyword)
      this.replace(node, "");
    else if (ts.isVariableDeclarationList(node) && isCellWide(node)) this.declarations(node);
    else if (isAtTop && ts.isFunctionDeclaration(node) && node.name) {
      // Under its own name it would be a local, and would hide a later cell's version from this cell's functions.
      const local = `${RUNTIME}$${node.name.text}`;
      this.hoisted.push(
        `${this.alias(node.name.text)} = Object.defineProperty(${local}, "name", { value: "${node.name.text}" });`,
      );
      ts.forEachChild(node, (child) =>
        child === node.name ? this.replace(child, local) : this.visit(child),
      );
    } else if (isAtTop && ts.isClassDeclaration(node) && node.name) {
      this.editor.insert(node.getStart(), `${this.alias(node.name.text)} = `);
      children();
      this.editor.insert(node.end, ";");
    } else if (ts.isIterationStatement(node, false)) {
      // Nothing else can stop a loop once the cell has passed its first await.
      const poll = `{ if (${RUNTIME}.flags[0] !== 0) ${RUNTIME}.stop(); `;
      ts.forEachChild(node, (child) =>
        child === node.statement ? this.wrap(child, poll, " }") : this.visit(child),
      );
    } else if (ts.isAwaitExpression(node)) this.wrap(node.expression, ` ${RUNTIME}.interruptible(`, ")");
    else if (node.kind === ts.SyntaxKind.ImportKeyword) this.replace(node, `${RUNTIME}.load`);
    else if (ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword)
      this.replace(node, `${RUNTIME}.meta`);
    else children();
  }
}

/**
 * Compiles a cell, or returns its syntax errors.
 * @param aliasFor Given the names that the cell declares, returns the global that stands for any name.
 */
export function emitCell(
  code: string,
  aliasFor: (names: readonly string[]) => (name: string) => string,
): Emitted | Problem[] {
  const {
    outputText,
    sourceMapText = "",
    diagnostics = [],
  } = ts.transpileModule(code, {
    reportDiagnostics: true,
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.ESNext,
      moduleDetection: ts.ModuleDetectionKind.Force,
      verbatimModuleSyntax: true,
      sourceMap: true,
      newLine: ts.NewLineKind.LineFeed,
    },
  });
  if (diagnostics.length > 0) {
    return diagnostics.map(({ start = 0, length = 1, messageText }) => ({
      start,
      end: start + length,
      message: ts.flattenDiagnosticMessageText(messageText, "\n"),
    }));
  }
  const file = parseCell(outputText.replace(/\/\/# sourceMappingURL=.*$/, ""), ts.ScriptKind.JS);
  const names = declaredNames(file);
  const alias = aliasFor(names);
  const rewriter = new Rewriter(file, alias);
  const body = rewriter.rewrite();
  const map = new SourceMap(JSON.parse(sourceMapText));
  return {
    names,
    globals: names.map(alias),
    script: `(async () => { "use strict"; ${rewriter.hoisted.join(" ")}\n${body}\n})()`,
    lineOf: (line, column) =>
      ((map.findEntry(line - 2, column) as { originalLine?: number }).originalLine ?? 0) + 1,
  };
}
