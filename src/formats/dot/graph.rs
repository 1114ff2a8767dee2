//! Parses DOT into nodes and edges. Of their attributes it keeps the durations and the sizes.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::tokens::{Token, Tokens};
use crate::formats::ReadError;
use crate::formats::error::{at_most, quoted, within};
use crate::input::Limits;

/// Subgraphs within subgraphs; each takes a frame of the stack.
const MOST_NESTED: usize = 64;
/// Names of attributes that are reported as left out.
const MOST_UNUSED: usize = 20;
/// A node with one of these asks for something that this reader would lose.
const OTHER_FIELDS: [&str; 8] =
    ["release", "due", "deadline", "durations", "count", "lag", "delay", "machine"];

/// An attribute's value, with its line.
#[derive(Clone)]
pub(super) struct Amount {
    pub(super) text: Rc<str>,
    pub(super) line: u32,
    /// It is a `weight` in lower case, which on an edge may be Graphviz's own.
    pub(super) is_plain_weight: bool,
}

pub(super) struct Node {
    pub(super) id: String,
    pub(super) line: u32,
    pub(super) duration: Option<Amount>,
}

pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) line: u32,
    pub(super) size: Option<Amount>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// The names of the other attributes of nodes and edges.
    pub(super) unused: BTreeSet<String>,
}

/// What `node […]` and `edge […]` have set.
#[derive(Clone, Default)]
struct Defaults {
    duration: Option<Amount>,
    size: Option<Amount>,
}

#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Graph,
    Node,
    Edge,
}

struct Parser<'t> {
    tokens: Tokens<'t>,
    token: Token<'t>,
    limits: &'t Limits,
    graph: Graph,
    positions: FxHashMap<String, usize>,
}

/// An edge's own size, or its default. A plain `weight` does not replace a size.
fn size_of(own: Option<Amount>, default: Option<Amount>) -> Option<Amount> {
    [own, default].into_iter().flatten().min_by_key(|amount| amount.is_plain_weight)
}

pub(super) fn opens_a_graph(text: &str) -> bool {
    Parser::new(text, &Limits::OFFLINE).and_then(|mut parser| parser.opening()).is_ok()
}

impl Graph {
    pub(super) fn parse(text: &str, limits: &Limits) -> Result<Self, ReadError> {
        let mut parser = Parser::new(text, limits)?;
        if !parser.opening()? {
            return Err(ReadError::invalid(
                "the graph has no directions, which dependencies need; write `digraph` and `->`",
            ));
        }
        parser.statements(Defaults::default(), 0)?;
        if parser.token != Token::End {
            return Err(parser.tokens.fault("the file goes on after its graph"));
        }
        Ok(parser.graph)
    }
}

impl<'t> Parser<'t> {
    fn new(text: &'t str, limits: &'t Limits) -> Result<Self, ReadError> {
        let mut tokens = Tokens::new(text);
        let token = tokens.next()?;
        Ok(Self { tokens, token, limits, graph: Graph::default(), positions: FxHashMap::default() })
    }

    fn advance(&mut self) -> Result<Token<'t>, ReadError> {
        Ok(std::mem::replace(&mut self.token, self.tokens.next()?))
    }

    /// Passes this sign or keyword, if it comes next.
    fn accept(&mut self, text: &str) -> Result<bool, ReadError> {
        let is_next = matches!(self.token, Token::Word(found) | Token::Sign(found) if found.eq_ignore_ascii_case(text));
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    fn expected(&self, what: &str) -> ReadError {
        let found = match &self.token {
            Token::Word(text) | Token::Sign(text) => quoted(text),
            Token::Quoted(text) => quoted(text),
            Token::End => "the end of the file".to_owned(),
        };
        self.tokens.fault(format_args!("expected {what}, not {found}"))
    }

    fn expect(&mut self, sign: &str) -> Result<(), ReadError> {
        if self.accept(sign)? { Ok(()) } else { Err(self.expected(&quoted(sign))) }
    }

    fn id(&mut self) -> Result<String, ReadError> {
        let id = match &mut self.token {
            Token::Word(text) => (*text).to_owned(),
            Token::Quoted(text) => std::mem::take(text),
            _ => return Err(self.expected("a name")),
        };
        self.advance()?;
        Ok(id)
    }

    /// Reads up to the first `{`, and tells whether the graph is directed.
    fn opening(&mut self) -> Result<bool, ReadError> {
        self.accept("strict")?;
        let is_directed = self.accept("digraph")?;
        if !is_directed && !self.accept("graph")? {
            return Err(self.expected("`digraph`"));
        }
        self.name_and_brace()?;
        Ok(is_directed)
    }

    fn name_and_brace(&mut self) -> Result<(), ReadError> {
        if self.token != Token::Sign("{") {
            self.id()?;
        }
        self.expect("{")
    }

    /// Reads past the closing `}`, and gives the nodes that were named on the way.
    fn statements(
        &mut self,
        mut defaults: Defaults,
        depth: usize,
    ) -> Result<Vec<usize>, ReadError> {
        at_most(depth, MOST_NESTED, "subgraphs within each other")?;
        let mut named = BTreeSet::new();
        while !self.accept("}")? {
            if self.accept("node")? {
                defaults.duration = self.attributes(Owner::Node)?.or(defaults.duration);
            } else if self.accept("edge")? {
                defaults.size = size_of(self.attributes(Owner::Edge)?, defaults.size);
            } else if self.accept("graph")? {
                self.attributes(Owner::Graph)?;
            } else if !self.accept(";")? {
                named.extend(self.nodes_or_edges(&defaults, depth)?);
            }
        }
        Ok(named.into_iter().collect())
    }

    /// `a [Weight=3]`, `a -> {b c} -> d [size=1]`, or the graph's own `rankdir=LR`.
    fn nodes_or_edges(
        &mut self,
        defaults: &Defaults,
        depth: usize,
    ) -> Result<Vec<usize>, ReadError> {
        let line = self.tokens.line;
        let mut groups = vec![self.end_of_edge(defaults, depth)?];
        while self.accept("->")? {
            groups.push(self.end_of_edge(defaults, depth)?);
            at_most(groups.len(), self.limits.max_values / 8, "edges")?;
        }
        if let [nodes] = &groups[..] {
            if let Some(duration) = self.attributes(Owner::Node)? {
                nodes
                    .iter()
                    .for_each(|&node| self.graph.nodes[node].duration = Some(duration.clone()));
            }
        } else {
            let size = size_of(self.attributes(Owner::Edge)?, defaults.size.clone());
            for pair in groups.windows(2) {
                let count = pair[0]
                    .len()
                    .saturating_mul(pair[1].len())
                    .saturating_add(self.graph.edges.len());
                // An edge becomes an entry of `depends_on`, and a transfer of four values.
                at_most(count.saturating_mul(5), self.limits.max_values, "values")?;
                for &from in &pair[0] {
                    self.graph.edges.extend(pair[1].iter().map(|&to| Edge {
                        from,
                        to,
                        line,
                        size: size.clone(),
                    }));
                }
            }
        }
        Ok(groups.concat())
    }

    /// A subgraph's nodes, or those of a list such as `a, b:port`.
    fn end_of_edge(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<usize>, ReadError> {
        if self.accept("subgraph")? || self.token == Token::Sign("{") {
            self.name_and_brace()?;
            return self.statements(defaults.clone(), depth + 1);
        }
        let mut nodes = Vec::new();
        loop {
            let line = self.tokens.line;
            let id = self.id()?;
            if self.accept("=")? {
                self.id()?;
                return Ok(nodes);
            }
            while self.accept(":")? {
                self.id()?;
            }
            let position = *self.positions.entry(id.clone()).or_insert(self.graph.nodes.len());
            if position == self.graph.nodes.len() {
                within(position + 1, 1, self.limits)?;
                self.graph.nodes.push(Node { id, line, duration: defaults.duration.clone() });
            }
            nodes.push(position);
            if !self.accept(",")? {
                return Ok(nodes);
            }
        }
    }

    /// Reads any lists in brackets, and gives a node's duration or an edge's size.
    fn attributes(&mut self, owner: Owner) -> Result<Option<Amount>, ReadError> {
        let mut own = None;
        let mut weight = None;
        let mut plain_weight = None;
        while self.accept("[")? {
            while !self.accept("]")? {
                let line = self.tokens.line;
                let name = self.id()?;
                let text = if self.accept("=")? { self.id()? } else { String::new() };
                let amount =
                    Some(Amount { text: text.into(), line, is_plain_weight: name == "weight" });
                match (owner, name.to_lowercase().as_str()) {
                    (Owner::Graph, _) => {}
                    (Owner::Node, "duration") | (Owner::Edge, "size") => own = amount,
                    (_, "weight") if name == "weight" => plain_weight = amount,
                    (_, "weight") => weight = amount,
                    (_, field) if OTHER_FIELDS.contains(&field) || field == "duration" => {
                        let detail = format!(
                            "line {line}: {} is not read from DOT here; use a table or JSON",
                            quoted(&name)
                        );
                        return Err(ReadError::Invalid(detail));
                    }
                    _ if self.graph.unused.len() < MOST_UNUSED => {
                        _ = self.graph.unused.insert(name)
                    }
                    _ => {}
                }
                let _ = self.accept(",")? || self.accept(";")?;
            }
        }
        if let (Owner::Node, Some(Amount { line, .. })) = (owner, &own)
            && (weight.is_some() || plain_weight.is_some())
        {
            return Err(ReadError::Invalid(format!(
                "line {line}: a node's `weight` is read as its duration, but it has a `duration` \
                 too; for weighted tasks, use a table or JSON"
            )));
        }
        Ok(own.or(weight).or(plain_weight))
    }
}
