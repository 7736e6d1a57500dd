/**
 * Turns conditions into jumps, in WebAssembly's text format. AssemblyScript makes a 0 or 1 for each `&&`, `||` and inlined
 * predicate and then tests it, and neither Binaryen nor V8 undoes that. It was a tenth of the engine's instructions.
 */

type Node = string | List;
type List = Node[];

function parse(text: string): List {
  const open: List[] = [[]];
  for (const [token] of text.replace(/^ *;;.*/gm, '').matchAll(/"(?:[^"\\]|\\.)*"|\$"[^"]*"|[()]|[^\s()]+/g)) {
    const finished = token === ')' ? (open.pop() as List) : token;
    if (token === '(') open.push([]);
    else open[open.length - 1].push(finished);
  }
  return open[0][0] as List;
}

function print(node: Node): string {
  return typeof node === 'string' ? node : `(${node.map(print).join(' ')})\n`;
}

function is(node: Node | undefined, operation: string): node is List {
  return Array.isArray(node) && node[0] === operation;
}

function mentions(node: Node, label: string): boolean {
  return typeof node === 'string' ? node === label : node.some((child) => mentions(child, label));
}

function hasEffects(node: Node): boolean {
  return typeof node === 'string' ? /^(call|br|return)|\.(set|tee|store)/.test(node) : node.some(hasEffects);
}

/** A block's label, if it has one, and its statements. */
function partsOf(block: List): [label: string | undefined, body: List] {
  const label = typeof block[1] === 'string' ? block[1] : undefined;
  return [label, block.slice(label ? 2 : 1).filter((node) => !is(node, 'result'))];
}

class Rewriter {
  private labels = 0;

  rewrite(node: Node): Node {
    if (typeof node === 'string') return node;
    if (node[0] === 'if' && typeof node[1] !== 'string') return this.rewriteIf(node);
    if (node[0] !== 'br_if' || node.length !== 3) return node.map((child) => this.rewrite(child));
    const onward = this.label();
    return ['block', onward, ...this.jump(node[2], node[1] as string, onward)];
  }

  private label(): string {
    return `$jump${this.labels++}`;
  }

  private rewriteIf(node: List): List {
    const result = node.filter((part) => is(part, 'result'));
    const [condition, then, otherwise = []] = node.slice(1 + result.length) as List[];
    const [end, yes, no] = [this.label(), this.label(), this.label()];
    const [first, second] = [then, otherwise].map((arm) => arm.slice(1).map((child) => this.rewrite(child)));
    const chosen = ['block', no, ['block', yes, ...this.jump(condition, yes, no)], ...first, ['br', end]];
    return ['block', end, ...result, chosen, ...second];
  }

  /** Statements that go on to one label or the other. */
  private jump(condition: Node, yes: string, no: string): List {
    if (is(condition, 'i32.const')) return [['br', condition[1] === '0' ? no : yes]];
    if (is(condition, 'i32.eqz')) return this.jump(condition[1], no, yes);
    if (is(condition, 'select') && !hasEffects(condition)) {
      const [, then, otherwise, test] = condition;
      return this.jump(['if', ['result', 'i32'], test, ['then', then], ['else', otherwise]], yes, no);
    }
    if (is(condition, 'if') && is(condition[1], 'result')) {
      const [, , test, then, otherwise] = condition as List[];
      const [first, second] = [this.label(), this.label()];
      const tested = ['block', first, ...this.jump(test, first, second)];
      return [
        ['block', second, tested, ...this.jumpAfter(then.slice(1), yes, no)],
        ...this.jumpAfter(otherwise.slice(1), yes, no),
      ];
    }
    if (is(condition, 'block')) {
      const [label, body] = partsOf(condition);
      const leaving = label ? body.map((child) => this.redirect(child, label, yes, no)) : body;
      if (!label || !mentions(leaving, label)) return this.jumpAfter(leaving, yes, no);
    }
    return [
      ['br_if', yes, this.rewrite(condition)],
      ['br', no],
    ];
  }

  private jumpAfter(statements: List, yes: string, no: string): List {
    const before = statements.slice(0, -1).map((statement) => this.rewrite(statement));
    return [...before, ...this.jump(statements[statements.length - 1], yes, no)];
  }

  /** Makes each way out of a block, with its value, a test of that value, where it can. */
  private redirect(node: Node, label: string, yes: string, no: string): Node {
    if (typeof node === 'string') return node;
    const children = node.map((child) => this.redirect(child, label, yes, no));
    const leave = (value: Node): List => ['block', ['br_if', yes, value], ['br', no]];
    if (node[0] === 'br' && node[1] === label) return [...leave(children[2]), ['unreachable']];
    const dropped = node[0] === 'drop' ? children[1] : undefined;
    if (!is(dropped, 'br_if') || dropped[1] !== label) return children;
    const [, , value, condition] = dropped;
    return is(value, 'i32.const') ? ['br_if', value[1] === '0' ? no : yes, condition] : children;
  }
}

export function withJumps(module: string): string {
  return print(new Rewriter().rewrite(parse(module)));
}
