import type TypeScript from "typescript";
import { Editor } from "./edits.js";
import { isTopLevel, namesVariable, parseCell, ts } from "./syntax.js";
import { LIBRARY_TYPES } from "./type-service.js";

/** A copy of a cell for the type checker, reworded around the things that the checker gets wrong. */
export function checkableCopy(code: string): Editor {
  const editor = new Editor(code);
  const wrap = (node: TypeScript.Node, helper: string): void => {
    editor.insert(node.getStart(), ` ${helper}(`);
    visit(node);
    editor.insert(node.end, ")");
  };
  const visit = (node: TypeScript.Node): void => {
    // It cannot find types that a package names only under "exports". A module that is really missing fails when run.
    if (ts.isImportDeclaration(node)) editor.insert(node.moduleSpecifier.getStart(), "\n// @ts-ignore\n");
    if (
      ts.isCallExpression(node) &&
      node.expression.kind === ts.SyntaxKind.ImportKeyword &&
      node.arguments[0]
    ) {
      editor.insert(node.arguments[0].getStart(), "\n// @ts-ignore\n");
    }
    if (ts.isStringLiteral(node) && node.text === "pdebook" && ts.isImportDeclaration(node.parent)) {
      return editor.replace(node.getStart(), node.end, JSON.stringify(LIBRARY_TYPES));
    }
    if (
      ts.isIdentifier(node) &&
      node.text.startsWith("__") &&
      namesVariable(node) &&
      !ts.isShorthandPropertyAssignment(node.parent)
    ) {
      return editor.replace(node.getStart(), node.getStart() + 1, "$");
    }
    // Outside a function it reads "await (x)" as a call, and refuses "for await".
    if (ts.isAwaitExpression(node) && isTopLevel(node) && !/^[\w$]/.test(node.expression.getText()))
      return wrap(node.expression, "$same");
    if (ts.isForOfStatement(node) && node.awaitModifier && isTopLevel(node)) {
      editor.replace(node.awaitModifier.getStart(), node.awaitModifier.end, "");
      return ts.forEachChild(node, (child) =>
        child === node.expression ? wrap(child, "$each") : visit(child),
      );
    }
    ts.forEachChild(node, visit);
  };
  visit(parseCell(code, ts.ScriptKind.TS));
  return editor;
}
